"""Makes each plan's page in the manual from its cases: `python -m ocpp_gateway.plans.manual docs/reference`."""

import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from certification.text import Text
from ocpp_gateway.plans.model import Case, Plan
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import OTHER_SHAPE, check_names, simulate, terms_for
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.variation import USUAL

_OPENING = """# {title}

Plan `{id}`, version {version}: {count} cases. It takes {official}, or {rehearsal} in a rehearsal.
[How cases are judged](charger-cases.md) has their shared rules. **Our reading** marks where the procedure is silent,
or where we depart from it on purpose. Under each case stand the ids and names of its checks.

{reading}

Times are those of the simulated charger with a rig, which reboots in about a second: add a real charger's reboots and
start delays. Times under 10 s are left out. A measurement that cases share counts for each, but is made once in a run.

{order}

{attended}

<!-- Made from the cases by: python -m ocpp_gateway.plans.manual docs/reference -->
"""
_ATTENDED = """\
Without a rig, an operator who takes 8 s over each step is done within {minutes} min, after {last}. They
can then leave the vehicle plugged in, if the charger starts again without replugging."""
_BY_PROFILE = """\
TC_019_CS runs first, since it shows a wrong declaration. Then come the cases that need a person if there is no rig,
then those that need nobody, and last those that could cut the charger off from the lab."""
_ATTENDED_THROUGHOUT = """\
Without a rig, an operator who takes 8 s over each step is needed to the end, {minutes} min in all."""


def page(plan: Plan) -> str:
    official, rehearsal = (_time(plan, timings, plan.order) for timings in ("official", "rehearsal"))
    last = max(index for index, id in enumerate(plan.order) if plan.cases[id].needs_person)
    attended = simulate(terms_for(plan, USUAL), plan.order[: last + 1], rig=False, operator=True)
    opening = _OPENING.format(
        title=plan.title,
        id=plan.id,
        version=plan.version,
        count=len(plan.cases),
        official=official,
        rehearsal=rehearsal,
        attended=(_ATTENDED_THROUGHOUT if plan.by_profile else _ATTENDED).format(
            minutes=5 * math.ceil(attended.seconds / 300), last=plan.order[last]
        ),
        reading=plan.reading,
        order=_BY_PROFILE if plan.by_profile else f"The cases run in this order: {', '.join(plan.order)}.",
    )
    return "\n".join([opening, *_groups(plan)]).replace("Our reading:", "**Our reading:**")


def _groups(plan: Plan) -> Iterator[str]:
    names = check_names(plan)
    for group in plan.groups:
        yield f"## {group.title} (`{group.id}`)\n"
        for case in group.cases:
            yield f"### {case.id} {case.title}\n\n{case.proves}\n{_facts(plan, case)}"
            yield "".join(f"- `{id}`: {name}\n" for id, name in names[case.id].items())


def _facts(plan: Plan, case: Case) -> str:
    needs = _listed(need.label for need in case.needs)
    shape = OTHER_SHAPE if case.exemption(plan.terms()) else USUAL
    official, rehearsal = (_time(plan, timings, [case.id], shape) for timings in ("official", "rehearsal"))
    facts = [f"Option: {case.option.label}."] if case.option else []
    facts += [f"Only if declared: {_listed(each.label for each in case.only_for)}."] if case.only_for else []
    facts += [f"Needs {needs}."] if needs else []
    if case.observations or case.seconds[0] >= 10:
        facts.append(f"Takes {official}; rehearsed, {rehearsal}.")
    return f"\n*{' '.join(facts)}*\n" if facts else ""


def _listed(labels: Iterable[Text]) -> str:
    return "; ".join(label[0].lower() + label[1:] for label in map(str, labels))


def _time(plan: Plan, timings: str, ids: Iterable[str], shape: Hardware = USUAL) -> str:
    seconds = sum(plan.durations(terms_for(plan, shape, timings), ids).values())
    if seconds < 300:
        return f"{seconds} s"
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


if __name__ == "__main__":
    for each in PLANS.values():
        (Path(sys.argv[1]) / f"{each.id}.md").write_text(page(each), encoding="utf-8")
