"""Observations that several cases share."""

from dataclasses import replace

from certification.checks import Check
from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import Lookout
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.knowledge import Knowledge
from ocpp_gateway.bench.replay import ReplayLink
from ocpp_gateway.bench.sheet import LAB, RETAKEN, SET_UP, SHORT_VALUES, STAYS_UP, Sheet
from ocpp_gateway.plans.model import Observation
from ocpp_gateway.plans.restoring import restore
from ocpp_gateway.plans.retaking import SETTING_UP, take

_HARMLESS = (Verdict.PASS, Verdict.SKIPPED)


def judge(bench: Bench, observation: Observation, *ids: str, optional: tuple[str, ...] = (), within: str = "") -> None:
    """Takes these of the observation's checks into the case, with all that it made `within` that case."""
    name, known = observation.name, bench.known
    checks = observe(bench, observation, ids, within)
    _adopt(bench.sheet, checks, ids + optional, within)
    unmade = set(ids) - {check.id for check in checks}
    explained = any(check.id == SHORT_VALUES or check.verdict not in _HARMLESS for check in bench.sheet.checks)
    if unmade and not explained:
        reason = _("The observation ended before this could be judged.")
        bench.sheet.add_blocked(SET_UP, SETTING_UP, Blocked(reason, known.observed[name]))


def observe(bench: Bench, observation: Observation, ids: tuple[str, ...] = (), within: str = "") -> list[Check]:
    """Makes it, unless the run has it already. If that is broken off, the case still gets those checks."""
    name, known = observation.name, bench.known
    if name not in known.observed:
        known.judged[name] = _make(bench, observation, ids, within)
    elif name not in known.judged:
        known.judged[name] = _replay(bench, observation)
    return known.judged[name]


def _adopt(sheet: Sheet, checks: list[Check], ids: tuple[str, ...], within: str) -> None:
    for check in checks:
        if check.id.startswith(f"{within}/"):
            sheet.adopt(replace(check, id=check.id.removeprefix(f"{within}/")))
        elif check.id in (*ids, SET_UP, SHORT_VALUES, LAB, RETAKEN, STAYS_UP):
            sheet.adopt(check)


def _make(bench: Bench, observation: Observation, ids: tuple[str, ...] = (), within: str = "") -> list[Check]:
    bench.sort_disturbances()
    began = bench.log(Event.OBSERVING, name=observation.name).position
    # It has tries of its own, and starts from nothing but the journal, as its replay will.
    of_the_case, outer = bench.sheet, bench.lookout
    bench.sheet, bench.lookout = Sheet(), Lookout(began)
    try:
        take(bench, observation.procedure)
        restore(bench)
        bench.log(Event.OBSERVED, name=observation.name)
        return bench.sheet.checks
    except Exception:
        _adopt(of_the_case, bench.sheet.checks, ids, within)
        raise
    finally:
        outer.seen_until, outer.is_settled = bench.lookout.seen_until, bench.lookout.is_settled
        bench.sheet, bench.lookout = of_the_case, outer


def _replay(bench: Bench, observation: Observation) -> list[Check]:
    """The checks are derived from the span again, so the journal need hold no verdict."""
    first, last = bench.known.observed[observation.name]
    history, start = bench.link.history, bench.known.start.position
    known = Knowledge(next(iter(history(start, start))))
    return _make(Bench(ReplayLink(history, first, last), bench.terms, known), observation)
