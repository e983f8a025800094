"""Times the live page on a short journal and on one of a million frames.

python benchmarks/live_log.py [--frames N]
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from lint import meter_values

from ocpp_gateway.protocol.frames import encode_call, encode_result
from ocpp_gateway.protocol.journal import Entry, Kind
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import set_up_django

SHORT = 1000
START = datetime(2026, 3, 2, tzinfo=UTC)


def journal(frames: int) -> Iterator[Entry]:
    for number in range(frames // 2):
        at, id = START + timedelta(seconds=5 * number), f"id-{number}"
        yield Entry(2 * number + 1, at, Kind.IN, encode_call(id, "MeterValues", meter_values(number, faulty=False)))
        yield Entry(2 * number + 2, at, Kind.OUT, encode_result(id, {}))


def lengthen(charger: Any, frames: int) -> None:
    """Repeats the journal's rows, which is far quicker than judging a million frames."""
    from django.db import connection

    from ocpp_gateway.journal.writer import OpenJournal
    from ocpp_gateway.models import Checkpoint, JournalEntry

    inspector, table = OpenJournal(charger).inspector, JournalEntry._meta.db_table
    while (head := inspector.state.position) < frames:
        with connection.cursor() as cursor:
            cursor.execute(
                f"INSERT INTO {table} (charger_id, position, milliseconds, kind, data) "
                f"SELECT charger_id, position + %s, milliseconds + %s, kind, data FROM {table} "
                "WHERE charger_id = %s AND position <= %s",
                [head, 2500 * head, charger.pk, min(head, frames - head)],
            )
        inspector.state.position = min(2 * head, frames)
    Checkpoint.objects.filter(charger=charger).update(snapshot=inspector.snapshot())


def timings(frames: int) -> dict[str, float]:
    from django.test import Client

    from certification.models import Member, Organisation, User
    from certification.services.applications import draft_order
    from certification.tenancy import tenant
    from ocpp_gateway.services.chargers import charger_of
    from ocpp_gateway.services.journals import import_journal

    lab = Organisation.objects.create(kind="lab", name="Benchmark", is_demonstration=True)
    vendor = Organisation.objects.create(kind="vendor", name="Benchmark")
    user = User.objects.create(email=f"{frames}@example.test")
    member = Member.objects.create(user=user, organisation=vendor, role="vendor")
    with tenant(vendor):
        charger = charger_of(draft_order(lab, "pea-volta", actor=member), "rehearsal")
        import_journal(charger, journal(SHORT))
        lengthen(charger, frames)
    client, page = Client(SERVER_NAME="localhost"), charger.get_absolute_url()
    client.force_login(user)
    paths = {
        "the whole page": page,
        "new lines": f"{page}log/?after={frames - 2}",
        "a page from the middle": f"{page}log/?until={frames // 2}",
        "one entry": f"{page}entries/{frames // 2}/",
        "one step of a search": f"{page}log/?q=nowhere",
    }
    return {name: statistics.median(seconds(client, path) for _run in range(5)) for name, path in paths.items()}


def seconds(client: Any, path: str) -> float:
    started = time.process_time()
    if (status := client.get(path).status_code) != 200:
        raise RuntimeError(f"{path} gave {status}")
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    frames = parser.parse_args().frames
    sys.path.append(sys.path.pop(0))  # Or routeb.py, beside this file, would stand in for the package.
    os.environ.pop("DATABASE_URL", None)
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    with tempfile.TemporaryDirectory(prefix="gridcert-benchmark-") as folder:
        set_up_django(Home(Path(folder)), free_addresses())
        short, long = timings(SHORT), timings(frames)
    print(f"{'CPU ms, by frames':26}{SHORT:>12,}{frames:>12,}")
    for name in short:
        print(f"{name:26}{1000 * short[name]:>12.0f}{1000 * long[name]:>12.0f}")


if __name__ == "__main__":
    main()
