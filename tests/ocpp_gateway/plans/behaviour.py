"""What each plan does and decides in a fixed set of runs, as digests that are saved beside its version.

`python -m tests.ocpp_gateway.plans.behaviour` saves them. It changes none while the version stays the same. Where it
was the simulator that changed, and no plan, first delete the lines of the runs that this affects.
"""

import json
import re
import sys
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path

from certification.checks import Outcome
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.runs import whole_run
from tests.ocpp_gateway.simulator.judged import CASES, outcomes_of, simulated

SAVED = Path(__file__).with_name("versions")
SHAPES = {"ac": Hardware(), "dc-2": Hardware(dc=True, connectors=2)}
# Items 23 and 24 judge the frames of other cases. These two draw out every kind of status and stop.
PROVOKING = ("PEA-09", "PEA-10")
# A profile that cannot be cleared gets in the way only after some case has set it.
RUN_BEFORE = {"ignores-clear": ("C.3",)}
WORDING = ("text", "choices")


@dataclass(frozen=True)
class Behaviour:
    outcomes: dict[str, Outcome]  # By case.
    digests: dict[str, str]  # By plan.


@cache
def of_fault(name):
    """On the cases that it lists."""
    fault = FAULTS[name]
    provoking = PROVOKING if any(CASES[id].closing for id in fault.fails) else ()
    cases = {*fault.fails, *provoking, *RUN_BEFORE.get(name, ())}
    return _behaviour(simulated(fault.hardware, faults=[name], cases=cases))


@cache
def of_shape(name):
    return _behaviour(simulated(SHAPES[name]))


def _behaviour(runs):
    return Behaviour(outcomes_of(runs), {plan: digest(run) for plan, run in runs.items()})


def digest(simulation):
    """Of the bench's steps with their times, and of the checks with their limits. Wording is left out."""
    steps = [
        [entry.at.isoformat(), {name: value for name, value in entry.details.items() if name not in WORDING}]
        for entry in simulation.entries
        if entry.kind in (Kind.COMMAND, Kind.STEER, Kind.BENCH)
    ]
    checks = [
        [outcome.id, check.id, check.verdict, check.evidence, re.findall(r"\d+", check.rendered()["expected"])]
        for outcome in simulation.outcomes
        for check in outcome.checks
    ]
    return sha256(json.dumps([steps, checks], sort_keys=True).encode()).hexdigest()[:12]


def present(plan):
    runs = {f"conforming/{name}": of_shape(name) for name in SHAPES} | {name: of_fault(name) for name in FAULTS}
    return {
        "conforming/rehearsal": digest(whole_run(plan, "rehearsal", False)),
        "conforming/attended": digest(whole_run(plan, "official", True)),
        **{name: each.digests[plan] for name, each in runs.items() if plan in each.digests},
    }


def saved(plan):
    """The version, and the digests by run."""
    return json.loads((SAVED / f"{plan}.json").read_text(encoding="utf-8"))


def changed_runs(plan):
    """Those that differ from what was saved for this version. A new fault is no change."""
    before = saved(plan)
    runs = before["runs"] if before["version"] == PLANS[plan].version else {}
    return [name for name, now in present(plan).items() if runs.get(name, now) != now]


if __name__ == "__main__":
    for plan in PLANS.values():
        if changed := changed_runs(plan.id):
            sys.exit(f"{plan.id} behaves differently in {', '.join(changed)}. Raise its version first.")
        text = json.dumps({"version": plan.version, "runs": present(plan.id)}, indent=1)
        (SAVED / f"{plan.id}.json").write_text(text + "\n", encoding="utf-8")
