"""Times a Route B module's page in a finished week of 600 meters.

    python benchmarks/module_page.py [--meters N] [--home DIR]

The week is held through the portal's own services, which takes a few minutes. Exits 1 if the target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from pages import LIMIT_MS, timing
from records import set_up

METER_MODELS = 10


def hold_week(meters: int) -> None:
    import time_machine

    from tests.routeb.portal.lab import Lab, at
    from tests.support.cast import make_cast

    with time_machine.travel(at(-14, "09:00").timestamp()) as clock:
        lab = Lab(make_cast(), clock)
        lab.set_up_bench(meter_models=METER_MODELS, brands="A", fan_models=meters // METER_MODELS)
        lab.inbox_is_up()
        lab.hold(lab.scheduled()[0])


def measure() -> bool:
    from django.test import Client

    from certification.models import Member, Role
    from routeb.models import Score

    week, client = Score.objects.get().week, Client(SERVER_NAME="localhost")
    client.force_login(Member.objects.get(organisation=week.order.lab, role=Role.STAFF).user)
    page = timing(client, week.path_to(week.fittings[-1].meter.id), "staff")
    assert page
    print(f"{len(week.fittings)} meters: {page.wall_ms:.0f} ms, CPU {page.cpu_ms:.0f} ms; target {LIMIT_MS} ms")
    return page.wall_ms < LIMIT_MS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--meters", type=int, default=600)
    parser.add_argument("--home", type=Path, help="a folder that keeps the week, for a later run to time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        set_up((options.home or Path(scratch)).resolve())
        from certification.tenancy import every_tenant
        from routeb.models import Score

        with every_tenant():
            if not Score.objects.exists():
                hold_week(options.meters)
            sys.exit(not measure())
