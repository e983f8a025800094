"""One gateway under a fleet of chargers: delay, memory, restarts, and a rush of uploads beside a timed case.

    python benchmarks/load.py steady restarts uploads [--entries 5000] [--json]
    python benchmarks/load.py soak

It makes a temporary installation, and exits 0 whatever it measures. docs/performance.md has the current figures.
"""

import argparse
import asyncio
import json
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

from gateway import Login, cpu_seconds, installation, plain_central_system, register, resident_kib
from loads.fleet import Fleet
from loads.journals import fill_journals
from loads.rush import rush_of_uploads

from portal.addresses import Addresses
from portal.home import Home
from portal.launcher.services import running
from portal.launcher.supervisor import Child

Figures = dict[str, Any]

SOAK_STEPS = 10


class Load:
    def __init__(self, home: Home, addresses: Addresses, logins: list[Login], options: argparse.Namespace) -> None:
        self.home, self.addresses, self.logins, self.options = home, addresses, logins, options

    def steady(self) -> Figures:
        ours = self._on_gateway(lambda fleet, gateway: self._steady(fleet, _pid(gateway)))
        with plain_central_system(self.addresses.ports["web"]) as plain:
            theirs = asyncio.run(self._steady(Fleet(plain.port, self.logins, self.options.period), plain.processes[0]))
        return {"gridcert": ours, "ocpp": theirs}

    def restarts(self) -> Figures:
        return self._on_gateway(self._restarts)

    def soak(self) -> Figures:
        return self._on_gateway(self._soak)

    def uploads(self) -> Figures:
        with running(self.home, self.addresses, ["gateway", "worker", "case-worker", "beat", "ftp"]):
            return rush_of_uploads(self.options.campaigns, self.options.hours)

    def _on_gateway(self, scenario: Callable[[Fleet, Child], Any]) -> Figures:
        with running(self.home, self.addresses, ["gateway"]) as services:
            fleet = Fleet(self.addresses.ports["ws"], self.logins, self.options.period)
            return asyncio.run(scenario(fleet, services.children["gateway"]))

    async def _steady(self, fleet: Fleet, process: int) -> Figures:
        empty, began = resident_kib(process), time.monotonic()
        async with fleet:
            connected, before = time.monotonic(), cpu_seconds(process)
            delays = await fleet.delays(self.options.seconds)
            return {
                "connect_seconds": round(connected - began, 1),
                **delays,
                "cores": round((cpu_seconds(process) - before) / self.options.seconds, 2),
                "kib_per_charger": round((resident_kib(process) - empty) / len(self.logins)),
            }

    async def _restarts(self, fleet: Fleet, gateway: Child) -> Figures:
        """From the signal until every charger has had a sample answered on a new connection."""
        figures = {}
        async with fleet:
            # The crash comes first, while the checkpoints are as old as they get.
            for name, how in {"after_crash_seconds": signal.SIGKILL, "after_stop_seconds": signal.SIGTERM}.items():
                began = time.monotonic()
                gateway.send(how)
                await fleet.reconnected_since(began)
                figures[name] = round(time.monotonic() - began, 1)
        return figures

    async def _soak(self, fleet: Fleet, gateway: Child) -> Figures:
        process, step = _pid(gateway), self.options.soak_minutes / SOAK_STEPS
        empty, figures = resident_kib(process), {}
        async with fleet:
            for number in range(1, SOAK_STEPS + 1):
                delays = await fleet.delays(60 * step)
                kib = round((resident_kib(process) - empty) / len(self.logins), 1)
                figures[f"minute {number * step:g}"] = {"kib_per_charger": kib, **delays}
        return {"empty_mib": empty // 1024, **figures}


def _pid(child: Child) -> int:
    assert child.process
    return child.process.pid


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="+", choices=("steady", "restarts", "soak", "uploads"))
    parser.add_argument("--chargers", type=int, default=2000)
    parser.add_argument("--period", type=float, default=5, help="seconds between a charger's samples")
    parser.add_argument("--entries", type=int, default=500, help="in each charger's journal at the start")
    parser.add_argument("--seconds", type=float, default=30, help="of steady load")
    parser.add_argument("--soak-minutes", type=float, default=20)
    parser.add_argument("--campaigns", type=int, default=10, help="that upload at once, each for 60 meters")
    parser.add_argument("--hours", type=int, default=1, help="of files that each campaign uploads")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    figures = {}
    with installation() as (home, addresses):
        load = Load(home, addresses, register(options.chargers), options)
        fill_journals(options.entries)
        print(f"The database has {home.database.stat().st_size / 1e9:.1f} GB.", file=sys.stderr, flush=True)
        for name in options.scenarios:
            figures[name] = getattr(load, name)()
            if not options.json:
                print(name, *(f"  {key:24}{value}" for key, value in figures[name].items()), sep="\n", flush=True)
    if options.json:
        print(json.dumps(figures))


if __name__ == "__main__":
    main()
