"""Times the same chargers against one central system: directly, through the gateway's relay, and through ocpp_relay.

    python benchmarks/relay.py [--json]

The delay that a relay adds is its own less the direct median, so the central system's slow answers count against it.
It makes a temporary installation, and exits 0 whatever it measures. docs/performance.md has the current figures.
"""

import argparse
import asyncio
import json
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gateway import Charger, Login, begin_charging, installation, percentiles, plain_central_system, register, stored

from portal.addresses import Addresses
from portal.home import Home
from portal.launcher.services import running


def relay_all(address: str) -> None:
    from certification.models import Organisation
    from certification.tenancy import tenant
    from ocpp_gateway import models
    from ocpp_gateway.journal import store
    from ocpp_gateway.protocol.journal import Kind
    from ocpp_gateway.protocol.relaying import encode_relay

    with tenant(lab := Organisation.objects.get(kind="lab")):
        platform = models.Platform.objects.create(lab=lab, name="Benchmark", address=address)
        for charger in models.Charger.objects.filter(purpose="official"):
            models.Upstream.objects.create(order=charger.order, platform=platform)
            store.append(charger, Kind.RELAY, encode_relay(platform.name, at_once=False))


@contextmanager
def ocpp_relay(address: str, home: Home) -> Iterator[int]:
    command = [sys.executable, "-m", "portal", "ocpp_relay", "--listen", "127.0.0.1:0", "--upstream", address]
    said = home.path / "ocpp_relay.txt"
    with (
        said.open("w") as output,
        subprocess.Popen([*command, "--trace", home.path / "trace.jsonl"], stdout=output, stderr=output) as process,
    ):
        try:
            while "/ocpp/ID" not in said.read_text() and process.poll() is None:
                time.sleep(0.1)
            yield int(said.read_text().split("/")[2].split(":")[1])
        finally:
            process.terminate()


async def sample_for(chargers: list[Charger], seconds: float, period: float) -> list[float]:
    delays: list[float] = []
    began = time.monotonic()

    async def sample(charger: Charger, due: float) -> None:
        while due < began + seconds:
            await asyncio.sleep(due - time.monotonic())
            sent = time.monotonic()
            await charger.sample()
            delays.append(time.monotonic() - sent)
            due += period

    await asyncio.gather(*(sample(each, began + random.uniform(0, period)) for each in chargers))
    return delays


async def compare(ports: dict[str, int], logins: list[Login], options: argparse.Namespace) -> dict[str, list[float]]:
    """The rounds alternate, so that a busy spell of the machine falls on all."""
    fleets = {name: [await begin_charging(port, login) for login in logins] for name, port in ports.items()}
    delays: dict[str, list[float]] = {name: [] for name in ports}
    for _round in range(options.rounds):
        for name, fleet in fleets.items():
            delays[name] += await sample_for(fleet, options.seconds / options.rounds, options.period)
    await asyncio.gather(*(charger.socket.close() for fleet in fleets.values() for charger in fleet))
    return delays


def measure(options: argparse.Namespace, home: Home, addresses: Addresses) -> dict[str, Any]:
    logins, address = register(options.chargers), f"ws://127.0.0.1:{addresses.ports['web']}/ocpp"
    with (
        running(home, addresses, ["gateway"]),
        plain_central_system(addresses.ports["web"]) as plain,
        ocpp_relay(address, home) as port,
    ):
        relay_all(address)
        ports = {"direct": plain.port, "gateway": addresses.ports["ws"], "ocpp_relay": port}
        delays = asyncio.run(compare(ports, logins, options))
    usual = statistics.median(delays["direct"])
    result = {name: {"messages": len(each), **percentiles(each)} for name, each in delays.items()}
    for name in ("gateway", "ocpp_relay"):
        result[name]["added_p99_ms"] = percentiles([delay - usual for delay in delays[name]])["p99_ms"]
    result["gateway"] |= stored()
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--chargers", type=int, default=200)
    parser.add_argument("--period", type=float, default=5, help="seconds between one charger's samples")
    parser.add_argument("--seconds", type=float, default=60, help="of load on each, over all rounds")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with installation() as (home, addresses):
        result = measure(options, home, addresses)
    if options.json:
        print(json.dumps(result))
        return
    print(f"{'':14}" + "".join(f"{name:>12}" for name in result))
    for figure in result["gateway"]:
        print(f"{figure:14}" + "".join(f"{each.get(figure, ''):>12}" for each in result.values()))


if __name__ == "__main__":
    main()
