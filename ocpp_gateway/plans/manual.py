"""Makes each plan's page in the manual from its cases: `python -m ocpp_gateway.plans.manual docs/reference`."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

from ocpp_gateway.plans.model import Case, Plan
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import check_names, simulate

_OPENING = """# {title}

Plan `{id}`, version {version}: {count} cases. [How cases are judged](charger-cases.md) has their shared rules.
This page is made from the cases by `python -m ocpp_gateway.plans.manual docs/reference`.

| Timings | Whole plan |
|---|---|
| Official | {official} |
| Rehearsal | {rehearsal} |

Times are those of the conforming simulated charger with a rig, in virtual time; it reboots in about a second, so add a
real charger's reboots and start delays. A case's own time includes the observations that it shares with others.

Without a rig, an operator who takes 8 s over each step is done within {attended} min, after
{last_with_person}. They can then leave the vehicle plugged in, if the charger starts again without replugging.
The cases run in this order:

{order}
"""


def page(plan: Plan) -> str:
    official, rehearsal = (_time(plan, timings, plan.order) for timings in ("official", "rehearsal"))
    last = max(index for index, id in enumerate(plan.order) if plan.cases[id].needs_person)
    attended = simulate(plan.terms(), plan.order[: last + 1], rig=False, operator=True)
    opening = _OPENING.format(
        title=plan.title,
        id=plan.id,
        version=plan.version,
        count=len(plan.cases),
        official=official,
        rehearsal=rehearsal,
        last_with_person=plan.order[last],
        attended=5 * math.ceil(attended.seconds / 300),
        order=", ".join(plan.order),
    )
    return "\n".join([opening, *_groups(plan)])


def _groups(plan: Plan) -> Iterator[str]:
    names = check_names(plan)
    for group in plan.groups:
        yield f"## {group.title} (`{group.id}`)\n"
        for case in group.cases:
            yield f"### {case.id} {case.title}\n\n{case.proves}\n\n{_facts(plan, case)}\n"
            rows = (f"| `{id}` | {name} |" for id, name in names[case.id].items())
            yield "\n".join(["| Check | Name |", "|---|---|", *rows, ""])


def _facts(plan: Plan, case: Case) -> str:
    needs = (
        "; ".join(label[0].lower() + label[1:] for label in (str(need.label) for need in case.needs))
        or "nothing but the charger"
    )
    lines = [f"- Needs: {needs}"]
    if case.option:
        lines.append(f"- Option: {case.option.label}")
    lines.append(
        f"- Takes: {_time(plan, 'official', [case.id])}; in a rehearsal, {_time(plan, 'rehearsal', [case.id])}"
    )
    return "\n".join(lines)


def _time(plan: Plan, timings: str, ids: list[str] | tuple[str, ...]) -> str:
    seconds = sum(plan.durations(plan.terms(timings), ids).values())
    if seconds < 300:
        return f"{seconds} s"
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


if __name__ == "__main__":
    for each in PLANS.values():
        (Path(sys.argv[1]) / f"{each.id}.md").write_text(page(each), encoding="utf-8")
