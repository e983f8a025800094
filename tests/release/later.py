"""A copy of the source as a later release may have it: a changed value, a renamed check, a new case and a new rule."""

import re
import shutil
import subprocess
import sys

from tests.release import releases
from tests.support.outside import CHECKOUT

PACKAGES = ("certification", "ocpp_gateway", "portal", "routeb")
_NEW_CASE = """
from dataclasses import replace

from ocpp_gateway.bench.expectations import ACCEPTED
from ocpp_gateway.plans.model import case


@case("NEW-1", title=_("Clear the cache"), seconds=(1, 1))
def clear_cache(bench):
    bench.check("cleared", _("It is cleared"), bench.call("ClearCache").field("status"), ACCEPTED)


_LAST = replace(PLAN.groups[-1], cases=(*PLAN.groups[-1].cases, clear_cache))
PLAN = replace(PLAN, version=PLAN.version + 1, groups=(*PLAN.groups[:-1], _LAST), order=("NEW-1", *PLAN.order))
"""
_EDITS = [
    ("ocpp_gateway/bench/timings.py", "heartbeat=240", "heartbeat=360"),
    ("ocpp_gateway/plans/steps/transactions.py", '"same-id"', '"that-very-id"'),
    ("ocpp_gateway/plans/pea_volta/__init__.py", r"\Z", _NEW_CASE),
    ("ocpp_gateway/plans/wallbox/__init__.py", r"\Z", _NEW_CASE),
    ("routeb/judging/reading_rate.py", r"(self\.terms\.policy\.pass_percent) //", r"(\1 + 1) //"),
    ("routeb/judging/campaign.py", r'VERSION = "(\d+)"', r'VERSION = "\1.1"'),
]


def copy_source(folder):
    for package in PACKAGES:
        shutil.copytree(CHECKOUT / package, folder / package, ignore=shutil.ignore_patterns("*.pyc.*"))
    return folder


def later_source(folder):
    copy_source(folder)
    for name, pattern, replacement in _EDITS:
        changed, count = re.subn(pattern, replacement, (folder / name).read_text(encoding="utf-8"))
        assert count == 1, name
        (folder / name).write_text(changed, encoding="utf-8")
    return folder


def python(source, *arguments, **variables):
    """The copy, as the working folder, comes before the checkout, which gives only the tests."""
    environment = releases.environment(PYTHONPATH=str(CHECKOUT), **variables)
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
