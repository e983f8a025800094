"""Drives the real gateway, and then a plain central system made from the `ocpp` package, with the same load.

    python benchmarks/gateway.py [--json]

It makes a temporary installation, and exits 0 whatever it measures. docs/performance.md has the current figures.
"""

import argparse
import asyncio
import base64
import json
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from websockets.asyncio.client import ClientConnection, connect
from websockets.asyncio.server import serve

from portal.addresses import Addresses
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import running, set_up_django

WATTS = 7200
WARM_UP_SECONDS = 1

Login = tuple[str, bytes]


@dataclass
class Target:
    """A central system under test, and what it has done so far."""

    port: int
    processes: list[int]
    chargers: list["Charger"] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)
    cpu_seconds: float = 0

    def figures(self) -> dict[str, float]:
        return {
            "messages": len(self.delays),
            "cpu_seconds": round(self.cpu_seconds, 2),
            "messages_per_cpu_second": round(len(self.delays) / self.cpu_seconds),
            **percentiles(self.delays),
        }


def percentiles(delays: list[float]) -> dict[str, float]:
    ranked, ranks = sorted(delays), {"median_ms": 0.5, "p99_ms": 0.99, "longest_ms": 1}
    return {name: round(1000 * ranked[math.ceil(rank * len(ranked)) - 1], 1) for name, rank in ranks.items() if ranked}


class Charger:
    """In a transaction, with the six measurands of the PEA VOLTA plan in each sample."""

    def __init__(self, socket: ClientConnection) -> None:
        self.socket, self.calls, self.transaction, self.started = socket, 0, 0, time.time()

    async def call(self, action: str, payload: dict[str, Any]) -> dict[str, Any]:
        id = str(uuid4())
        await self.socket.send(json.dumps([2, id, action, payload], separators=(",", ":")))
        answer = json.loads(await self.socket.recv())
        if answer[:2] != [3, id]:
            raise RuntimeError(f"{action} was answered with {answer}")
        self.calls += 1
        return answer[2]

    async def begin(self) -> None:
        await self.call("BootNotification", {"chargePointVendor": "Example", "chargePointModel": "X1"})
        start = {"connectorId": 1, "idTag": "TAG", "meterStart": 0, "timestamp": timestamp()}
        self.transaction = (await self.call("StartTransaction", start))["transactionId"]
        await self.call("StatusNotification", {"connectorId": 1, "status": "Charging", "errorCode": "NoError"})

    async def sample(self) -> None:
        readings = [
            ("Energy.Active.Import.Register", f"{WATTS * (time.time() - self.started) / 3600:.1f}", "Wh"),
            ("Power.Active.Import", str(WATTS + self.calls % 37), "W"),
            ("Power.Offered", "7400", "W"),
            ("Current.Import", f"{31 + self.calls % 70 / 100:.2f}", "A"),
            ("Voltage", f"{229 + self.calls % 23 / 10:.1f}", "V"),
            ("SoC", "55", "Percent"),
        ]
        values = [
            {"value": value, "context": "Sample.Periodic", "measurand": measurand, "location": "Outlet", "unit": unit}
            for measurand, value, unit in readings
        ]
        group = {"timestamp": timestamp(), "sampledValue": values}
        await self.call("MeterValues", {"connectorId": 1, "transactionId": self.transaction, "meterValue": [group]})


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def connect_to(port: int, login: Login, seconds: float) -> connect:
    identity, key = login
    headers = {"Authorization": "Basic " + base64.b64encode(f"{identity}:".encode() + key).decode()}
    options: dict[str, Any] = {"compression": None, "ping_interval": None, "open_timeout": seconds, "proxy": None}
    url = f"ws://127.0.0.1:{port}/ocpp/{identity}"
    return connect(url, subprotocols=["ocpp1.6"], additional_headers=headers, **options)


async def begin_charging(port: int, login: Login) -> Charger:
    charger = Charger(await connect_to(port, login, 120))
    await charger.begin()
    return charger


async def load(target: Target, seconds: float) -> list[float]:
    """Each charger samples again as soon as it has its answer."""
    delays: list[float] = []
    end = time.monotonic() + seconds

    async def sample(charger: Charger) -> None:
        while (sent := time.monotonic()) < end:
            await charger.sample()
            delays.append(time.monotonic() - sent)

    await asyncio.gather(*map(sample, target.chargers))
    return delays


async def compare(targets: list[Target], logins: list[Login], options: argparse.Namespace) -> None:
    """The rounds alternate, so that a busy spell of the machine falls on both."""
    for target in targets:
        target.chargers = await asyncio.gather(*(begin_charging(target.port, login) for login in logins))
        await load(target, WARM_UP_SECONDS)
    for _round in range(options.rounds):
        for target in targets:
            before = sum(map(cpu_seconds, target.processes))
            target.delays += await load(target, options.seconds / options.rounds)
            target.cpu_seconds += sum(map(cpu_seconds, target.processes)) - before
    await asyncio.gather(*(charger.socket.close() for target in targets for charger in target.chargers))


def cpu_seconds(process: int) -> float:
    if (stat := Path(f"/proc/{process}/stat")).exists():
        user, system = stat.read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
    minutes, seconds = ps(process, "time").split(":")  # macOS
    return 60 * int(minutes) + float(seconds)


def resident_kib(process: int) -> int:
    if (statm := Path(f"/proc/{process}/statm")).exists():
        return int(statm.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") // 1024
    return int(ps(process, "rss"))


def ps(process: int, column: str) -> str:
    return subprocess.check_output(["ps", "-o", f"{column}=", "-p", str(process)], text=True)


def serve_plainly(port: int, ready: Any) -> None:
    """The central system of the `ocpp` package's own example. It checks schemas, and stores nothing."""
    from ocpp.routing import on
    from ocpp.v16 import ChargePoint, call_result
    from websockets.exceptions import ConnectionClosed

    class Plain(ChargePoint):
        @on("BootNotification")
        def boot(self, **_payload: Any) -> Any:
            return call_result.BootNotification(timestamp(), 300, "Accepted")

        @on("StartTransaction")
        def start_transaction(self, **_payload: Any) -> Any:
            return call_result.StartTransaction(1, {"status": "Accepted"})

        @on("StatusNotification")
        def status(self, **_payload: Any) -> Any:
            return call_result.StatusNotification()

        @on("MeterValues")
        def meter_values(self, **_payload: Any) -> Any:
            return call_result.MeterValues()

    async def handle(socket: Any) -> None:
        with suppress(ConnectionClosed):
            await Plain(socket.request.path, socket).start()

    async def listen() -> None:
        async with serve(handle, "127.0.0.1", port, subprotocols=["ocpp1.6"], ping_interval=None, backlog=4096):
            ready.set()
            await asyncio.Future()

    asyncio.run(listen())


@contextmanager
def plain_central_system(port: int) -> Iterator[Target]:
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=serve_plainly, args=(port, ready := context.Event()), daemon=True)
    process.start()
    try:
        if not ready.wait(120) or process.pid is None:
            raise RuntimeError("the plain central system did not start")
        yield Target(port, [process.pid])
    finally:
        process.kill()
        process.join()


def register(count: int) -> list[Login]:
    from django.db import transaction

    from certification.models import Organisation, WorkOrder
    from certification.tenancy import tenant
    from ocpp_gateway.credentials import credential_of
    from ocpp_gateway.services.chargers import charger_of

    lab, vendor = (Organisation.objects.create(kind=kind, name="Benchmark") for kind in ("lab", "vendor"))
    with tenant(lab), transaction.atomic():
        orders = [WorkOrder.objects.create(lab=lab, vendor=vendor, plan="pea-volta") for _order in range(count)]
        credentials = [credential_of(charger_of(order, "official")) for order in orders]
    return [(credential.identity, credential.key or b"") for credential in credentials]


def stored() -> dict[str, int]:
    from certification.tenancy import every_tenant
    from ocpp_gateway.models import FindingGroup, JournalEntry

    with every_tenant():
        return {"journalled": JournalEntry.objects.filter(kind="in").count(), "findings": FindingGroup.objects.count()}


@contextmanager
def installation() -> Iterator[tuple[Home, Addresses]]:
    """A temporary one on the embedded engines, whatever the environment names."""
    for name in [name for name in os.environ if name.startswith("GRIDCERT_") or name in ("DATABASE_URL", "REDIS_URL")]:
        del os.environ[name]
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    sys.path.append(sys.path.pop(0))  # Or routeb.py, beside this file, would stand in for the package.
    with tempfile.TemporaryDirectory(prefix="gridcert-benchmark-") as folder:
        home, addresses = Home(Path(folder).resolve()), free_addresses()
        set_up_django(home, addresses)
        from ocpp_gateway.management.commands.gateway import allow_many_sockets

        allow_many_sockets()
        yield home, addresses


def measure(options: argparse.Namespace, home: Home, addresses: Addresses) -> dict[str, Any]:
    logins = register(options.chargers)
    with running(home, addresses, ["gateway"]) as services, plain_central_system(addresses.ports["web"]) as plain:
        ours = Target(addresses.ports["ws"], [services.children[name].process.pid for name in ("gateway", "valkey")])
        asyncio.run(compare([ours, plain], logins, options))
    return {
        "ratio": round(len(ours.delays) / ours.cpu_seconds / (len(plain.delays) / plain.cpu_seconds), 2),
        "chargers": options.chargers,
        "gridcert": {**ours.figures(), "answered": sum(charger.calls for charger in ours.chargers), **stored()},
        "ocpp": plain.figures(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--chargers", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=12, help="of load on each, over all rounds")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with installation() as (home, addresses):
        result = measure(options, home, addresses)
    if options.json:
        print(json.dumps(result))
        return
    print(f"{'':26}{'Gridcert':>10}{'ocpp':>10}")
    for name, value in result["gridcert"].items():
        print(f"{name:26}{value:>10}{result['ocpp'].get(name, ''):>10}")
    print(f"{'ratio':26}{result['ratio']:>10}")


if __name__ == "__main__":
    main()
