"""What each plan does and decides in a fixed set of runs, as transcripts that are saved with its version.

`python -m tests.ocpp_gateway.plans.behaviour` saves them. It changes none while the version stays the same. Where it
was the simulator that changed, and no plan, name the runs that this affects: they are then saved as they now are.

A file has the first run in full. In the others, "= 3-14" stands for those lines of the same part of the first.
"""

import re
import sys
from dataclasses import dataclass
from difflib import SequenceMatcher, unified_diff
from functools import cache
from pathlib import Path

from certification.checks import Outcome
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import OTHER_SHAPE
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.runs import CONFORMANCE, whole_run
from tests.ocpp_gateway.plans.transcripts import transcript
from tests.ocpp_gateway.simulator.judged import CASES, outcomes_of, simulated

SAVED = Path(__file__).with_name("versions")
SHAPES = {"ac": Hardware(), "dc-2": Hardware(dc=True, connectors=2), "other": OTHER_SHAPE}
# Items 23 and 24 judge the frames of other cases. These two draw out every kind of status and stop.
PROVOKING = ("PEA-09", "PEA-10")
# A profile that cannot be cleared gets in the way only after some case has set it.
RUN_BEFORE = {"ignores-clear": ("C.3", "D.3", "TC_066_CS")}


@dataclass(frozen=True)
class Behaviour:
    outcomes: dict[str, Outcome]  # By case.
    transcripts: dict[str, list[str]]  # By plan.


@cache
def of_fault(name):
    """On the cases that it lists."""
    fault = FAULTS[name]
    provoking = PROVOKING if any(CASES[id].closing for id in fault.fails) else ()
    cases = {*fault.fails, *provoking, *RUN_BEFORE.get(name, ())}
    return _behaviour(simulated(fault.hardware, faults=[name], cases=cases))


@cache
def of_shape(name):
    return _behaviour(simulated(SHAPES[name], cases=CONFORMANCE.cases if name == "other" else CASES))


def _behaviour(runs):
    return Behaviour(outcomes_of(runs), {plan: transcript(run) for plan, run in runs.items()})


@cache
def present(plan):
    runs = {f"conforming/{name}": of_shape(name) for name in SHAPES} | {name: of_fault(name) for name in FAULTS}
    return {
        **{name: each.transcripts[plan] for name, each in runs.items() if plan in each.transcripts},
        "conforming/rehearsal": transcript(whole_run(plan, "rehearsal", False)),
        "conforming/attended": transcript(whole_run(plan, "official", True)),
    }


def saved(plan):
    """The version, and the transcripts by run."""
    path = SAVED / f"{plan}.txt"
    return from_text(path.read_text(encoding="utf-8")) if path.exists() else (0, {})


def changes(before, now):
    """By run, how it differs from what was saved. A new fault is no change."""
    return {
        name: "\n".join(unified_diff(before[name], lines, f"{name}, as saved", f"{name}, now", lineterm=""))
        for name, lines in now.items()
        if before.get(name, lines) != lines
    }


def described(changed):
    """One change to a step shows in many runs, so the first few say it all."""
    return "\n\n".join([f"These runs differ: {' '.join(changed)}", *list(changed.values())[:3]])


def as_text(version, runs):
    text, first = [f"version {version}"], {}
    for name, lines in runs.items():
        text += ["", f"# {name}"]
        for heading, part in _parts(lines):
            text.append(heading)
            for change, start, end, here, there in SequenceMatcher(None, first.get(heading, []), part).get_opcodes():
                text += [f"= {start + 1}-{end}"] if change == "equal" else part[here:there]
        first = first or dict(_parts(lines))
    return "\n".join(text) + "\n"


def from_text(text):
    version, *sections = text.rstrip().split("\n\n# ")
    runs, first = {}, {}
    for name, *stored in (section.split("\n") for section in sections):
        runs[name] = lines = []
        for heading, part in _parts(stored):
            lines.append(heading)
            for line in part:
                same = re.fullmatch(r"= (\d+)-(\d+)", line)
                lines += first[heading][int(same[1]) - 1 : int(same[2])] if same else [line]
        first = first or dict(_parts(lines))
    return int(version.split()[1]), runs


def _parts(lines):
    parts = []
    for line in lines:
        if line.startswith("## "):
            parts.append((line, []))
        else:
            parts[-1][1].append(line)
    return parts


if __name__ == "__main__":
    for plan in PLANS.values():
        version, before = saved(plan.id)
        held = {name: lines for name, lines in before.items() if version == plan.version and name not in sys.argv[1:]}
        if changed := changes(held, present(plan.id)):
            sys.exit(f"{described(changed)}\n\nRaise the version of {plan.id} first.")
        (SAVED / f"{plan.id}.txt").write_text(as_text(plan.version, present(plan.id)), encoding="utf-8")
