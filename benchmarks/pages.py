"""Times every home page and list, for each role, in a lab with 10,000 work orders.

python benchmarks/pages.py [--orders N] [--all]
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import set_up_django

ROLES = ("vendor", "staff", "manager", "auditor")
IN_HAND = 360  # Of every status alike. The rest have been issued.
LIMIT_MS = 200
RUNS = 3


class Timing(NamedTuple):
    cpu_ms: float
    wall_ms: float
    queries: int
    role: str


def timing(client: Any, path: str, role: str) -> Timing | None:
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    with CaptureQueriesContext(connection) as captured:
        status = client.get(path).status_code
    if status == 403 or (status == 404 and role == "vendor"):
        return None
    if status != 200:
        raise RuntimeError(f"{path} gave {status} to the {role}")
    queries, cpu, wall = len(captured), [], []
    for _run in range(RUNS):
        began = time.process_time(), time.perf_counter()
        client.get(path)
        cpu.append(time.process_time() - began[0])
        wall.append(time.perf_counter() - began[1])
    return Timing(1000 * statistics.median(cpu), 1000 * statistics.median(wall), queries, role)


def add_crowd(cast: Any, orders: int) -> Any:
    from django.db import transaction

    from certification.operations.tasks import refresh_statistics
    from certification.tenancy import tenant
    from tests.support.crowd import ISSUED, Crowd

    with tenant(cast.lab), transaction.atomic():
        crowd = Crowd(cast)
        crowd.add(min(orders, IN_HAND))
        crowd.add(orders - crowd.count, ISSUED)
    refresh_statistics()  # As the scheduler does every hour.
    return crowd


def timings(orders: int) -> dict[str, list[Timing]]:
    from django.test import Client

    from certification.services.tokens import issue_token
    from tests.support.cast import make_cast

    cast, clients = make_cast(), {}
    crowd = add_crowd(cast, orders)
    for role in ROLES:
        member = getattr(cast, role)
        clients[role] = Client(
            SERVER_NAME="localhost", headers={"Authorization": f"Bearer {issue_token(member, role)}"}
        )
        clients[role].force_login(member.user)
    return {
        name: [found for role in ROLES if (found := timing(clients[role], path, role))]
        for name, path in crowd.lists().items()
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=10_000)
    parser.add_argument("--all", action="store_true", help="show every role, not only the slowest")
    options = parser.parse_args()
    sys.path[0] = str(Path(__file__).parent.parent)  # For the tests' crowd, and so that routeb is the package.
    os.environ.pop("DATABASE_URL", None)
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    with tempfile.TemporaryDirectory(prefix="gridcert-benchmark-") as folder:
        set_up_django(Home(Path(folder)), free_addresses())
        measured = timings(options.orders)
    print(f"{f'{options.orders:,} work orders':38}{'role':>9}{'queries':>9}{'CPU ms':>9}{'wall ms':>9}")
    for name, by_role in measured.items():
        for each in by_role if options.all else [max(by_role)]:
            print(f"{name:38}{each.role:>9}{each.queries:>9}{each.cpu_ms:>9.0f}{each.wall_ms:>9.0f}")
    slowest = max(each.wall_ms for by_role in measured.values() for each in by_role)
    print(f"The slowest took {slowest:.0f} ms; the limit is {LIMIT_MS} ms. Load average: {os.getloadavg()[0]:.1f}.")
    return int(slowest >= LIMIT_MS)


if __name__ == "__main__":
    sys.exit(main())
