"""`gridcert ocpp_relay`, as a process between bare chargers and a bare platform."""

import json
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager

import pytest
import trustme

from ocpp_gateway.credentials import Credential
from ocpp_gateway.protocol.trace import read_trace
from tests.ocpp_gateway.transport.wire import BINARY, CLOSE, TEXT, Wire, basic
from tests.support.command import GRIDCERT, gridcert
from tests.support.platforms.bare import BarePlatform, close_code

ONE, TWO = Credential("CP 1", b"a password of its own"), Credential("CP2", None)


@contextmanager
def ocpp_relay(platform, *arguments):
    command = [*GRIDCERT, "ocpp_relay", "--listen", "127.0.0.1:0", "--upstream", platform.address, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stderr.readline().split("/")[2].split(":")[1])
            yield process, lambda *given, **more: platform.enter_context(closing(Wire(*given, port=port, **more)))
        finally:
            process.kill()


def test_it_passes_everything_on_prints_whose_each_finding_is_and_writes_as_it_goes(tmp_path):
    trace = tmp_path / "trace.jsonl"
    with (
        BarePlatform(subprotocols=["ocpp2.0.1", "ocpp1.6"]) as platform,
        ocpp_relay(platform, "--trace", trace) as (process, connect),
    ):
        wire, far = connect(ONE), platform.next_socket()
        request = platform.requests[0]
        assert (request.path, request.headers["Authorization"]) == ("/steve/ocpp/CP%201", basic("CP 1", ONE.key))
        wire.send(broken := b'[2,"a","Heartbeat",{"a password of its own\xff')
        assert far.recv(60, decode=False) == broken
        assert list(read_trace(trace))[-1].data == broken.replace(ONE.key, b"*" * len(ONE.key))
        assert "CP 1 #3 error by the charger" in process.stdout.readline()
        far.send(b"[7]")
        assert wire.read_frame() == (BINARY, b"[7]")

        newer = connect(TWO, headers={"Sec-WebSocket-Protocol": "ocpp2.1, ocpp2.0.1"})
        newer_far = platform.next_socket()
        assert newer.headers["sec-websocket-protocol"] == "ocpp2.0.1"
        assert platform.requests[1].headers["Sec-WebSocket-Protocol"] == "ocpp2.1, ocpp2.0.1"
        newer.send('[2,"t","TransactionEvent",{}]')
        newer_far.send(newer_far.recv(60))
        assert newer.read_frame() == (TEXT, b'[2,"t","TransactionEvent",{}]')
        newer_far.close(4000)
        assert newer.close_code() == 4000
        newer.close()
        wire.send((4001).to_bytes(2), CLOSE)
        assert close_code(far) == 4001

        process.terminate()
        assert process.wait(60) == 0
        printed, said = process.stdout.read(), process.stderr.read()
    assert "error by the platform, message-type-unknown" in printed
    assert ("CP2" in printed, "recorded and not judged" in said, "4 frames" in said) == (False, True, True)
    lines = [json.loads(line) for line in trace.read_text().splitlines()]
    assert [line["charger"] for line in lines if "frame" in line] == ["CP 1", "CP 1", "CP2", "CP2"]
    assert {line["details"]["cause"] for line in lines if line.get("event") == "disconnected"} == {
        "platform",
        "charger",
    }


def test_a_charger_gets_the_platforms_refusal_and_no_redirect():
    statuses = iter([401, 302])
    with (
        BarePlatform(refuse=lambda connection: connection.respond(next(statuses), "")) as platform,
        ocpp_relay(platform) as (_process, connect),
    ):
        challenged = connect(TWO)
        assert (challenged.status, "www-authenticate" in challenged.headers) == (401, True)
        assert [connect(TWO).status, connect(path="/ocpp/").status, connect(path="/ocpp/..").status] == [502, 404, 404]


def test_it_checks_the_platforms_certificate(tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for arguments, status in (([], 502), (["--upstream-ca", tmp_path / "ca.pem"], 101)):
        with BarePlatform(tls=context) as platform, ocpp_relay(platform, *arguments) as (_process, connect):
            assert connect(TWO).status == status


def test_it_stops_rather_than_pass_on_what_it_cannot_write():
    with BarePlatform() as platform, ocpp_relay(platform, "--trace", "/dev/full") as (process, connect):
        connect(TWO)
        assert close_code(platform.next_socket())
        assert (process.wait(60), process.stderr.read().count("cannot be written: No space")) == (2, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--upstream http://127.0.0.1:{port}", "ws or wss"),
        ("--upstream ws://user:key@127.0.0.1:{port}", "no login"),
        ("--upstream wss://127.0.0.1:{port} --upstream-ca pyproject.toml", "as PEM"),
        ("--upstream ws://127.0.0.1:{port} --listen 127.0.0.1:{port}", "the relay itself"),
        ("--upstream ws://localhost:{port} --listen 127.0.0.1:{port}", "cannot listen"),
    ],
)
def test_unusable_input_is_named_in_one_line(arguments, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = gridcert("ocpp_relay", *arguments.format(port=taken.getsockname()[1]).split())
    assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (2, 1, True)


def test_a_password_of_ocpp_2_reaches_the_charger_and_not_the_trace(tmp_path):
    trace, variable = (
        tmp_path / "trace.jsonl",
        {"attributeValue": "a new one", "variable": {"name": "BasicAuthPassword"}},
    )
    with BarePlatform(subprotocols=["ocpp2.0.1"]) as platform, ocpp_relay(platform, "--trace", trace) as (_, connect):
        wire = connect(TWO, headers={"Sec-WebSocket-Protocol": "ocpp2.0.1"})
        platform.next_socket().send(frame := json.dumps([2, "a", "SetVariables", {"setVariableData": [variable]}]))
        assert wire.receive() == json.loads(frame)
        assert list(read_trace(trace))[-1].data.decode() == frame.replace("a new one", "*" * 9)
