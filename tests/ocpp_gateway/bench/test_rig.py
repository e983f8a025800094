import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from ocpp_gateway.bench.rig import ACTION, SET_STATE, STATUS, Rig


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.server.asked.append((self.command, self.path, body))
            status, content = self.server.answer
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.answer = [], (200, b'{"ev_state": "B"}')
        served.rig = Rig(f"http://127.0.0.1:{served.server_port}/bench/")
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


def test_connector_1_goes_unsaid_as_the_original_hardware_expects(server):
    assert server.rig.request("POST", SET_STATE, {"state": "B", "connector": 1}).outcome == "done"
    assert server.asked == [("POST", "/bench/api/set_state", b'{"state": "B"}')]


@pytest.mark.parametrize(
    ("status", "outcome"), [(b"{}", "unsupported"), (b'{"connector": 1}', "unsupported"), (b'{"connector": 2}', "done")]
)
def test_no_step_is_sent_for_a_connector_that_the_rig_does_not_show(server, status, outcome):
    server.answer = (200, status)
    assert server.rig.request("POST", SET_STATE, {"state": "B", "connector": 2}).outcome == outcome
    assert server.asked[0] == ("GET", "/bench/api/status?connector=2", b"")
    assert any(method == "POST" for method, *_rest in server.asked) == (outcome == "done")


def test_the_reply_to_an_action_is_not_kept_since_it_may_echo_a_secret(server):
    assert server.rig.request("POST", ACTION, {"action": "set_url"}).body == {}


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        ((404, b""), "unsupported"),
        ((500, b"{}"), "failed"),
        ((302, b"{}"), "failed"),
        ((200, b"[1]"), "failed"),
        ((200, b"<p>"), "failed"),
    ],
)
def test_only_a_404_passes_the_step_to_the_operator(server, answer, outcome):
    server.answer = answer
    assert server.rig.request("GET", STATUS, {}).outcome == outcome
    assert len(server.asked) == 1


def test_a_rig_that_never_answers_fails():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        reply = Rig(f"http://{address}", timeout=0.05).request("GET", STATUS, {})
    assert (reply.outcome, reply.cause) == ("failed", f"{address}: timed out")


@pytest.mark.parametrize("url", ["rig", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_an_address_that_is_not_http_is_refused(url):
    with pytest.raises(ValueError, match=r"address|Port"):
        Rig(url)
