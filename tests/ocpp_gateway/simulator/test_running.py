"""The runner against real parts: the `ocpp` package's central system, an FTP server and an HTTP server."""

import asyncio
import json
import signal
import socket
import ssl
import subprocess
import threading
from base64 import b64encode
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from email.parser import BytesParser
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer
from websockets import ConnectionClosed
from websockets.asyncio.server import serve

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.running import RunningCharger
from ocpp_gateway.simulator.transfers import TransferFailed, upload
from tests.support.command import GRIDCERT, gridcert


class Peer(ChargePoint):
    def __init__(self, connection):
        super().__init__("peer", connection)
        self.connection = connection
        self.heard = asyncio.Queue()

    async def route_message(self, raw):
        await super().route_message(raw)
        self.heard.put_nowait(json.loads(raw))

    async def hears(self, action, **fields):
        while True:
            frame = await self.heard.get()
            if frame[2] == action and fields.items() <= frame[3].items():
                return frame[3]

    @on("BootNotification")
    def boot(self, **_):
        return call_result.BootNotification(datetime.now(UTC).isoformat(), 300, "Accepted")

    @on("StatusNotification")
    def status(self, **_):
        return call_result.StatusNotification()

    @on("StartTransaction")
    def started(self, **_):
        return call_result.StartTransaction(7, {"status": "Accepted"})

    @on("StopTransaction")
    def stopped(self, **_):
        return call_result.StopTransaction()

    @on("DiagnosticsStatusNotification")
    def diagnostics(self, **_):
        return call_result.DiagnosticsStatusNotification()


@asynccontextmanager
async def central_system(port=0, **options):
    peers = asyncio.Queue()

    async def attend(connection):
        peers.put_nowait(peer := Peer(connection))
        with pytest.raises(ConnectionClosed):
            await peer.start()

    async with asyncio.timeout(60), serve(attend, "127.0.0.1", port, subprotocols=["ocpp1.6"], **options) as server:
        yield server.sockets[0].getsockname()[1], peers


@asynccontextmanager
async def running(url, **options):
    charger = RunningCharger(url, **options).start()
    try:
        yield charger
    finally:
        await asyncio.to_thread(charger.stop)


def rig(charger, method, path, body=None, headers=None):
    connection = HTTPConnection(charger.rig_url.removeprefix("http://"), timeout=30)
    connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers or {})
    with connection.getresponse() as response:
        return response.status, json.load(response)


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # Bound, so that nobody else takes it, but not listening.
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.fixture
def ftp_folder(tmp_path):
    (tmp_path / "drop").mkdir()
    authorizer = DummyAuthorizer()
    authorizer.add_user("lab", "p@ss", str(tmp_path), perm="elw")
    server = FTPServer(("127.0.0.1", 0), type("Handler", (FTPHandler,), {"authorizer": authorizer}), IOLoop())
    stopping = threading.Event()

    def work():
        while not stopping.is_set():
            server.ioloop.loop(0.05, blocking=False)
        server.close_all()

    thread = threading.Thread(target=work)
    thread.start()
    yield f"ftp://lab:p%40ss@127.0.0.1:{server.address[1]}/drop/", tmp_path / "drop"
    stopping.set()
    thread.join()


def test_it_charges_loses_power_and_reports_the_stop_after_its_boot():
    async def scene():
        async with central_system() as (port, peers), running(f"ws://127.0.0.1:{port}/ocpp/A") as charger:
            peer = await peers.get()
            await peer.hears("StatusNotification", connectorId=1)
            assert rig(charger, "POST", "/api/set_state", {"state": "C"})[0] == 200
            assert (await peer.call(call.RemoteStartTransaction("TAG"))).status == "Accepted"
            await peer.hears("StatusNotification", status="Charging")
            assert rig(charger, "GET", "/api/status?connector=1")[1]["wallbox_advertised_max_current_amps"] == 32
            rig(charger, "POST", "/api/action", {"action": "power_off"})
            await peer.connection.wait_closed()
            assert peer.connection.close_code == 1006
            rig(charger, "POST", "/api/action", {"action": "power_on"})
            peer = await peers.get()
            await peer.hears("BootNotification")
            await peer.hears("StopTransaction", transactionId=7, reason="PowerLoss")

    asyncio.run(scene())


def test_it_keeps_trying_and_then_sends_its_key_as_bytes(closed_port):
    async def scene():
        refused = threading.Event()
        port = closed_port.getsockname()[1]
        url = f"ws://127.0.0.1:{port}/ocpp/CP%20001"
        async with running(url, password=b"\xff\0:", watch=lambda event, _: event == "unreachable" and refused.set()):
            assert await asyncio.to_thread(refused.wait, 30)
            closed_port.close()
            async with central_system(port) as (_, peers):
                return (await peers.get()).connection.request.headers["Authorization"]

    assert asyncio.run(scene()) == "Basic " + b64encode(b"CP 001:\xff\0:").decode()


def test_it_moves_to_wss_only_with_the_right_ca():
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)

    async def scene():
        distrusted = threading.Event()

        def watch(_event, detail):
            if "CERTIFICATE_VERIFY_FAILED" in detail:
                distrusted.set()

        async with (
            central_system() as (port, peers),
            central_system(ssl=context) as (secure_port, secure_peers),
            running(f"ws://127.0.0.1:{port}/ocpp/A", watch=watch) as charger,
        ):
            await (await peers.get()).hears("StatusNotification")
            move = {"action": "set_url", "url": f"wss://127.0.0.1:{secure_port}/ocpp/A"}
            rig(charger, "POST", "/api/action", {**move, "ca": trustme.CA().cert_pem.bytes().decode()})
            assert await asyncio.to_thread(distrusted.wait, 30)
            rig(charger, "POST", "/api/action", {**move, "ca": authority.cert_pem.bytes().decode()})
            assert (await (await secure_peers.get()).call(call.ClearCache())).status == "Accepted"

    asyncio.run(scene())


def test_diagnostics_arrive_by_ftp_under_the_announced_name(ftp_folder):
    location, folder = ftp_folder

    async def scene():
        async with central_system() as (port, peers), running(f"ws://127.0.0.1:{port}/ocpp/A"):
            peer = await peers.get()
            await peer.hears("StatusNotification")
            name = (await peer.call(call.GetDiagnostics(location))).file_name
            await peer.hears("DiagnosticsStatusNotification", status="Uploaded")
            await peer.call(call.GetDiagnostics(location.replace("drop", "absent")))
            await peer.hears("DiagnosticsStatusNotification", status="UploadFailed")
            return name

    assert b"boot Accepted" in (folder / asyncio.run(scene())).read_bytes()


@pytest.mark.parametrize("method", ["POST", "PUT"])
def test_a_file_goes_over_http_by_whichever_method_the_server_takes(method):
    received = {}

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if self.command == method == "POST":
                form = BytesParser().parsebytes(f"Content-Type: {self.headers['Content-Type']}\n\n".encode() + body)
                received.update(
                    {self.path + part.get_filename(): part.get_payload(decode=True) for part in form.get_payload()}
                )
            elif self.command == method:
                received[self.path] = body
            self.send_response(201 if self.command == method else 405)
            self.end_headers()

        do_PUT = do_POST

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            upload(
                Upload(f"http://127.0.0.1:{server.server_port}/in/", "a.log", b"x\r\n"), ssl.create_default_context()
            )
        finally:
            server.shutdown()
    assert received == {"/in/a.log": b"x\r\n"}


def test_an_upload_to_a_file_address_is_refused(tmp_path):
    with pytest.raises(TransferFailed, match="not an ftp"):
        upload(Upload(tmp_path.as_uri(), "a.log", b"x"), ssl.create_default_context())
    assert not list(tmp_path.iterdir())


def test_the_rig_names_what_is_wrong_with_a_request(closed_port):
    with RunningCharger(f"ws://127.0.0.1:{closed_port.getsockname()[1]}/ocpp/A") as charger:
        assert rig(charger, "POST", "/api/set_state", "{") == (400, {"error": "the body is not JSON"})
        assert rig(charger, "POST", "/api/set_state", "[]") == (400, {"error": "the body is not a JSON object"})
        assert rig(charger, "POST", "/api/set_state", {"state": "D"}) == (
            400,
            {"error": "state must be one of A, B, C, E"},
        )
        assert rig(charger, "GET", "/api/status?connector=2") == (400, {"error": "connector must be one of 1"})
        assert rig(charger, "POST", "/api/action", {"action": "set_url", "url": "x"})[0] == 400
        assert rig(charger, "POST", "/api/action", {"action": "open_door"})[0] == 404
        assert rig(charger, "GET", "/api/set_state")[0] == 405
        assert rig(charger, "POST", "/api/set_state", headers={"Content-Length": "999999"})[0] == 413
        assert rig(charger, "POST", "/api/set_state", {"state": "B"}, {"Origin": "null"})[0] == 403
        assert rig(charger, "GET", "/api/status")[1]["ev_state"] == "A"


def test_the_command_plugs_in_by_itself_and_ends_cleanly():
    async def scene():
        async with central_system() as (port, peers):
            command = [*GRIDCERT, "simulate_charger", f"ws://127.0.0.1:{port}/ocpp/A", "--plug-in", "--serial", "S9"]
            process = await asyncio.create_subprocess_exec(*command, "--rig-port", "0", stdout=subprocess.PIPE)
            try:
                peer = await peers.get()
                await peer.hears("BootNotification", chargePointSerialNumber="S9")
                await peer.hears("StatusNotification", status="Preparing")
            finally:
                process.send_signal(signal.SIGTERM)
                output, _ = await process.communicate()
            assert process.returncode == 0
            assert b"Rig API: http://127.0.0.1:" in output

    asyncio.run(scene())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "must be a ws://"),
        (["{server}/ocpp/"], "identity"),
        (["{server}/ocpp/A", "--fault", "nonesuch"], "no fault named 'nonesuch'"),
        (["{server}/ocpp/A", "--ca", __file__], "holds no certificate"),
        (["{server}/ocpp/A", "--password-hex", "zz"], "hexadecimal"),
        (["{server}/ocpp/A", "--rig-port", "{port}"], "cannot listen on port"),
    ],
)
def test_the_command_refuses_what_it_cannot_use_in_one_line(arguments, cause, closed_port):
    port = closed_port.getsockname()[1]
    done = gridcert(
        "simulate_charger", *(each.format(server=f"ws://127.0.0.1:{port}", port=port) for each in arguments)
    )
    assert done.returncode == 2
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) == 1
