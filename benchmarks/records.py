"""Times the signing and verifying of a full Route B campaign, beside unzip and sha256sum on the same bundle.

    python benchmarks/records.py [--home DIR]

The campaign has 60 modules and six weeks, and is built through the portal's own services, which takes a few minutes.
Exits 1 if a target is missed. docs/records.md has the current figures.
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


def campaign_in_review():
    import time_machine

    from certification.records.services.review import submit_for_review
    from certification.tenancy import tenant
    from routeb.services import answers
    from tests.routeb.portal.lab import Lab, at
    from tests.support.cast import make_cast

    with time_machine.travel(at(-14, "09:00").timestamp()) as clock, tenant((cast := make_cast()).lab):
        lab = Lab(cast, clock)
        lab.set_up_bench(meter_models=10, brands="ABCDEF", fan_models=6)
        lab.inbox_is_up()
        for planned in lab.scheduled():
            print(f"holding the week of {planned.monday}", file=sys.stderr)
            week = lab.hold(planned)
            for test, flag in {raised[:2] for raised in answers.open_flags(week)}:
                answers.answer_flag(week, test, flag, actor=cast.staff, text="Looked into; nothing amiss.")
            lab.work()
        submit_for_review(week.campaign, actor=cast.staff)
    return cast, week.campaign


def timed(name: str, work: Callable[[], object]) -> bool:
    def cpu() -> float:
        return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))

    wall, used = time.perf_counter(), cpu()
    work()
    wall, used = time.perf_counter() - wall, cpu() - used
    target = TARGET_SECONDS.get(name)
    print(f"{name:<18}{wall:7.1f} s, CPU {used:5.1f} s" + (f"; target {target} s" if target else ""), flush=True)
    return not target or wall < target


def measure(home: Path) -> bool:
    os.environ.update(GRIDCERT_HOME=str(home), DJANGO_SETTINGS_MODULE="portal.settings", GRIDCERT_LOG_LEVEL="ERROR")
    sys.path.insert(0, str(CHECKOUT))
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    from certification.records.access import current_record
    from certification.tenancy import tenant
    from tests.support.records import save_files, sign

    cast, campaign = campaign_in_review()
    with tenant(cast.lab):
        signed = timed("sign", lambda: sign(cast, campaign, language="zh-hant"))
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
    parser.add_argument("--home", type=Path, help="a new folder in which to keep the data, the report and the bundle")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not measure((parser.parse_args().home or Path(scratch)).resolve()))
