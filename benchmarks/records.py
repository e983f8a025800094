"""Times the signing and verifying of a full Route B campaign, beside unzip and sha256sum on the same bundle.

    python benchmarks/records.py [--home DIR [--prepare]]

The campaign has 60 modules and six weeks, and is built through the portal's own services, which takes a few minutes.
Exits 1 if a target is missed. docs/performance.md has the current figures.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
TARGET_SECONDS = {"sign": 60, "verify": 30}


def build_campaign() -> None:
    import time_machine

    from certification.records.services.review import submit_for_review
    from certification.tenancy import tenant
    from routeb.evidence import answers
    from routeb.scores.stored import open_flags
    from tests.routeb.portal.lab import Lab, at
    from tests.support.cast import make_cast

    with time_machine.travel(at(-14, "09:00").timestamp()) as clock, tenant((cast := make_cast()).lab):
        lab = Lab(cast, clock)
        lab.set_up_bench(meter_models=10, brands="ABCDEF", fan_models=6)
        lab.inbox_is_up()
        for planned in lab.scheduled():
            print(f"holding the week of {planned.monday}", file=sys.stderr)
            week = lab.hold(planned)
            for test, flag in {raised[:2] for raised in open_flags(week)}:
                answers.answer_flag(week, test, flag, actor=cast.staff, text="Looked into; nothing amiss.")
            lab.work()
        submit_for_review(week.campaign, actor=cast.staff)


def timed(name: str, work: Callable[[], object]) -> bool:
    def cpu() -> float:
        return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))

    wall, used = time.perf_counter(), cpu()
    work()
    wall, used = time.perf_counter() - wall, cpu() - used
    target = TARGET_SECONDS.get(name)
    print(f"{name:<18}{wall:7.1f} s, CPU {used:5.1f} s" + (f"; target {target} s" if target else ""), flush=True)
    return not target or wall < target


def set_up(home: Path) -> None:
    os.environ.update(GRIDCERT_HOME=str(home), DJANGO_SETTINGS_MODULE="portal.settings", GRIDCERT_LOG_LEVEL="ERROR")
    sys.path[0] = str(CHECKOUT)  # Or routeb.py, beside this file, would stand in for the package.
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)


def waiting_campaign():
    from certification.models import Campaign, Progress
    from certification.tenancy import every_tenant

    with every_tenant():
        return Campaign.objects.select_related("order__lab").filter(progress=Progress.IN_REVIEW).first()


def measure(home: Path, campaign) -> bool:
    from certification.models import Member, Role
    from certification.records.access import current_record
    from certification.records.services.review import approve
    from certification.tenancy import tenant
    from tests.support.records import issued, save_files

    with tenant(lab := campaign.order.lab):
        manager = Member.objects.get(organisation=lab, role=Role.MANAGER)
        options = {"actor": manager, "address_confirmed": True, "language": "zh-hant"}
        signed = timed("sign", lambda: issued(approve(campaign, **options)))
        _report, bundle, certificate = save_files(current_record(campaign.order), home)
    verify = [sys.executable, "-m", "portal", "verify", bundle, "--trust", certificate]
    verified = timed("verify", lambda: subprocess.run(verify, check=True, stdout=subprocess.DEVNULL))
    with tempfile.TemporaryDirectory() as folder:
        peer = ["sh", "-c", 'unzip -q "$0" && sha256sum --check --quiet SHA256SUMS', bundle]
        timed("unzip + sha256sum", lambda: subprocess.run(peer, check=True, cwd=folder))
        files = sum(path.is_file() for path in Path(folder).rglob("*"))
    print(f"The bundle has {files} files in {bundle.stat().st_size / 1e6:.0f} MB.")
    return signed and verified


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--home", type=Path, help="a new or prepared folder, which keeps the data and the record")
    parser.add_argument("--prepare", action="store_true", help="only build the campaign, for a later run to time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        set_up(home := (options.home or Path(scratch)).resolve())
        if not waiting_campaign():
            build_campaign()
        sys.exit(not (options.prepare or measure(home, waiting_campaign())))
