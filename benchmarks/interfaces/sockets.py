"""Chargers' websockets and vendors' uploads, on the real services and on a peer that stores nothing safely."""

import asyncio
import http.client
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from gateway import Charger, Login, begin_charging, installation, plain_central_system, register
from relay import ocpp_relay, relay_all

from interfaces.timing import Row, seconds_of
from portal.launcher.services import running

CHARGERS, SAMPLES, METERS = 200, 10, 60
PLAIN_FTP = """
import logging, sys
from pyftpdlib import authorizers, handlers, servers
logging.basicConfig(level=logging.ERROR)
handlers.FTPHandler.authorizer = users = authorizers.DummyAuthorizer()
users.add_user("user", "password", sys.argv[1], perm="elmw")
server = servers.FTPServer(("127.0.0.1", 0), handlers.FTPHandler)
print(server.address[1], flush=True)
server.serve_forever()
"""


def rows(scale: float) -> Iterator[Row]:
    with installation() as (home, addresses):
        logins, ports = register(round(CHARGERS * scale)), addresses.ports
        with running(home, addresses, ["web", "ftp"]):
            yield from _uploads(round(METERS * scale), home.folder("plain"))
        upstream = f"ws://127.0.0.1:{ports['web']}/ocpp"
        with running(home, addresses, ["gateway"]), plain_central_system(ports["web"]) as plain:
            yield from asyncio.run(_charge("gateway", ports["ws"], logins))
            yield from asyncio.run(_charge("peer: the ocpp package", plain.port, logins))
            relay_all(upstream)
            yield from asyncio.run(_charge("gateway, relaying to the peer", ports["ws"], logins))
            with ocpp_relay(upstream, home) as port:
                yield from asyncio.run(_charge("ocpp_relay, to the peer", port, logins))


async def _charge(way: str, port: int, logins: list[Login]) -> list[Row]:
    async def sample(charger: Charger) -> None:
        for _sample in range(SAMPLES):
            await charger.sample()

    began = time.perf_counter()
    chargers = await asyncio.gather(*(begin_charging(port, login) for login in logins))
    started = time.perf_counter()
    await asyncio.gather(*map(sample, chargers))
    ended = time.perf_counter()
    await asyncio.gather(*(charger.socket.close() for charger in chargers))
    return [
        Row("Websocket", f"All connect and start, {way}", started - began),
        Row("Websocket", f"{SAMPLES} samples each, {way}", ended - started),
    ]


def _uploads(meters: int, folder: Path) -> Iterator[Row]:
    """An hour's files of a bench, from one client."""
    from certification.inbox.boxes import ftp_url, http_url, open_drop_box
    from certification.models import Organisation
    from certification.network.tls import authority_pem
    from certification.tenancy import tenant
    from routeb.simulator import ftp
    from routeb.simulator.simulation import START, Simulation, numbered_meters

    def hour(seed: int) -> list[Any]:
        """Other bytes each time, since a file that is stored already costs less."""
        simulation = Simulation(date(2026, 3, 2), numbered_meters(meters), seed=seed)
        return simulation.files(simulation.moment(START + 90))[:meters]

    with tenant(lab := Organisation.objects.get(kind="lab")):
        box = open_drop_box(lab, "benchmark")
    (authority := folder / "ca.pem").write_bytes(authority_pem())
    secure = ftp_url(box).replace("ftp:", "ftps:")
    yield Row("FTP", "An hour's files", seconds_of(partial(ftp.upload, ftp_url(box), hour(1))))
    yield Row("FTP", "The same over TLS", seconds_of(partial(ftp.upload, secure, hour(2), str(authority))))
    yield Row("FTP", "The same by HTTP", seconds_of(partial(_put, http_url(box, "hour"), hour(3))))
    with _plain_ftp(folder) as url:
        yield Row("FTP", "The same, peer: pyftpdlib", seconds_of(partial(ftp.upload, url, hour(4))))


def _put(url: str, files: list[Any]) -> None:
    address = urlsplit(url)
    with closing(http.client.HTTPConnection(address.hostname, address.port)) as server:
        for file in files:
            server.request("PUT", f"{address.path.rstrip('/')}/{Path(file.name).name}", file.data)
            with server.getresponse() as response:
                said = response.read()
                if response.status >= 300:
                    raise RuntimeError(f"the inbox said {response.status}: {said!r}")


@contextmanager
def _plain_ftp(folder: Path) -> Iterator[str]:
    with subprocess.Popen([sys.executable, "-c", PLAIN_FTP, folder], stdout=subprocess.PIPE) as server:
        try:
            yield f"ftp://user:password@127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()
