"""Playing a run, one case at a time. Each function may be called by another process, with a link of its own."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from certification.checks import Check, Outcome
from certification.text import Value, _
from certification.verdicts import Verdict
from ocpp_gateway.bench import sheet
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event, RunStart, encode_event, event_of
from ocpp_gateway.bench.expectations import Seen, printable
from ocpp_gateway.bench.interruptions import Blocked, Cancelled, LabFailure, NotInJournal, Superseded
from ocpp_gateway.bench.knowledge import Knowledge, opening_of
from ocpp_gateway.bench.link import Link
from ocpp_gateway.bench.operator import ask_rig
from ocpp_gateway.bench.replay import History, ReplayLink
from ocpp_gateway.bench.rig import SET_STATE
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.plans.model import RUNS_TO_ITS_END, Case, Need
from ocpp_gateway.plans.registry import plan_of, retired
from ocpp_gateway.plans.restoring import restore
from ocpp_gateway.plans.retaking import SETTING_UP, take
from ocpp_gateway.plans.steps.statuses import connectors
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.state import ChargerState

logger = logging.getLogger(__name__)

_BROKEN = {
    "lost": _("The worker that ran this case was lost."),
    "crashed": _("This software failed."),
}


def start_run(
    link: Link, run: RunStart, state: ChargerState, secure: bool, undo: Mapping[str, Any] | None = None
) -> int:
    """Returns the position that names the run to the other functions.

    `state` may be a little behind the journal, and is left as it is. `undo` is what the last `end_run` returned.
    """
    state = ChargerState.restore(state.snapshot())
    start = link.append(Kind.BENCH, run.encode()).position
    for entry in link.history(state.position + 1, start):
        state.apply(entry)
        if entry.kind is Kind.CONNECTED:
            secure = bool(entry.details.get("secure"))
    link.append(Kind.BENCH, encode_event(Event.OPENING, **opening_of(state, secure), undo=undo or {}))
    return start


def run_case(link: Link, terms: Terms, start: int, case_id: str, known: Knowledge | None = None) -> Outcome:
    """Runs one case and cleans up after it. `known`, as the last case left it, saves reading the run again."""
    case, bench = plan_of(terms).cases[case_id], _bench(link, terms, start, known)
    try:
        outcome = attempt(bench, case)
    except Superseded:
        raise
    except Exception:
        logger.exception("%s failed to run", case_id)
        return _break_off(_bench(link, terms, start), case, "crashed")
    bench.log(Event.CASE_ENDED, case=case_id)
    return outcome


def recover(link: Link, terms: Terms, start: int) -> Outcome | None:
    """After a lost worker: the outcome of the run's latest attempt, which is ended as an error if it is still open."""
    bench = _bench(link, terms, start)
    bench.log(Event.RECOVERING)
    if bench.known.attempt:
        return _break_off(bench, _case(terms, bench.known.attempt[0]), "lost")
    _clean_up(bench)
    marks = {event_of(entry): entry for entry in link.history(start, bench.here.position)}
    if Event.CASE_ENDED not in marks:
        return None
    known = Knowledge(marks[Event.RUN_STARTED])
    return replay(link.history, terms, known, marks[Event.CASE_STARTED], marks[Event.CASE_ENDED])


def replay(history: History, terms: Terms, known: Knowledge, began: Entry, ended: Entry) -> Outcome:
    """The outcome of the attempt between these two entries, from the journal alone."""
    case = _case(terms, began.details["case"])
    if cause := ended.details.get("broken"):
        return broken(case, cause, ended.position)
    if case.id not in plan_of(terms).order:
        return _cannot_judge(case, began.position)
    bench = Bench(ReplayLink(history, began.position, ended.position), terms, known)
    try:
        return attempt(bench, case)
    except (NotInJournal, Superseded):  # The second is a wait that reads on past the recorded end.
        return _cannot_judge(case, began.position)


def end_run(link: Link, terms: Terms, start: int, known: Knowledge | None = None) -> dict[str, Any]:
    """Unplugs the rig. Returns what could not be undone, since the charger was out of reach."""
    bench = _bench(link, terms, start, known)
    bench.log(Event.RUN_ENDING)
    bench.is_ending = True
    _clean_up(bench)
    with suppress(LabFailure):
        for connector in connectors(bench):
            if bench.known.notes.get(f"cable {connector}", {}).get("state") != "A":
                ask_rig(bench, "POST", SET_STATE, state="A", connector=connector)
    bench.log(Event.RUN_ENDED)
    return dict(bench.known.undo)


def left_undone(link: Link, start: int, end: int) -> dict[str, Any]:
    """What a run that was given up has changed in the charger."""
    entries = iter(link.history(start, end))
    known = Knowledge(next(entries))
    for entry in entries:
        known.apply(entry)
    return dict(known.undo)


def attempt(bench: Bench, case: Case) -> Outcome:
    """From the entry that starts a case to just before the one that ends it. Replay calls this very function."""
    began = bench.log(Event.CASE_STARTED, case=case.id).position
    if exempt := case.exemption(bench.terms):
        return exempt
    bench.attempt, was_cancelled = (case.id, began), False
    try:
        bench.heed()
        bench.sort_disturbances()  # Those from between the cases spoil nothing, but the charger must settle.
        if Need.OPERATOR in case.needs:
            with bench.part(sheet.SET_UP, SETTING_UP):
                if bench.known.undo:
                    restore(bench)
                case.procedure(bench)
        else:
            take(bench, case.procedure, needs_charger=not case.closing)
    except Cancelled:
        was_cancelled = True
        position, by = bench.known.cancelled or (began, "")
        reason = _("The run was cancelled by {name}.").of(name=printable(by)) if by else _("The run was cancelled.")
        bench.sheet.add(sheet.CANCELLED, RUNS_TO_ITS_END, Verdict.INCOMPLETE, None, Seen(None, (position,), reason))
    except LabFailure as failure:
        seen = Seen(None, (failure.position,), failure.reason)
        bench.sheet.add(sheet.LAB, RUNS_TO_ITS_END, Verdict.ERROR, None, seen)
    with suppress(NotInJournal):  # Another version may clean up in another way, and still judge alike.
        _clean_up(bench)
    bench.attempt = None
    if left := [id for id, start in bench.known.relay.running.items() if start > began]:
        reason = _("The platform has not taken the stop of transaction {ids}. End it there.").of(ids=left)
        bench.skip(sheet.LEFT_RUNNING, _("Nothing is left running on the platform"), reason, (bench.here.position,))
    if was_cancelled and plan_of(bench.terms).has_bad_frames(bench, began):
        seen = Seen(None, (began,), _("Some are faulty, so the items that judge all frames must be run again."))
        bench.sheet.add(sheet.FAULTY_FRAMES, _("The frames of this attempt"), Verdict.INCOMPLETE, None, seen)
    return Outcome(case.id, case.title, bench.sheet.closed())


def broken(case: Case, cause: str, position: int) -> Outcome:
    reason: Value = _BROKEN.get(cause, cause)
    check = Check(sheet.LAB, RUNS_TO_ITS_END, Verdict.ERROR, observed=reason, evidence=(position,))
    return Outcome(case.id, case.title, (check,))


def _cannot_judge(case: Case, position: int) -> Outcome:
    reason = _("This version cannot judge {case}: it asks for a step that the journal lacks.").of(case=case.id)
    check = Check(sheet.CANNOT_JUDGE, RUNS_TO_ITS_END, Verdict.INCOMPLETE, observed=reason, evidence=(position,))
    return Outcome(case.id, case.title, (check,))


def _case(terms: Terms, id: str) -> Case:
    return plan_of(terms).cases.get(id) or retired(id)


def _bench(link: Link, terms: Terms, start: int, known: Knowledge | None = None) -> Bench:
    return Bench(link, terms, known or Knowledge(next(iter(link.history(start, start)))))


def _break_off(bench: Bench, case: Case, cause: str) -> Outcome:
    """The case is ended first, so that a worker which turns out to be alive stops at its next step."""
    ended = bench.log(Event.CASE_ENDED, case=case.id, broken=cause)
    try:
        _clean_up(bench)
    except Exception:
        logger.exception("%s could not be cleaned up", case.id)
    return broken(case, cause, ended.position)


def _clean_up(bench: Bench) -> None:
    bench.cancellable = False
    for _try in range(2):  # The gateway or the rig may be back.
        try:
            left = restore(bench)
            break
        except LabFailure:
            left = list(bench.known.undo)
        except Blocked:
            return
    if left:
        reason = _("Not put back: {changes}").of(changes=left)
        bench.skip(sheet.RESTORED, _("The charger is left as it was"), reason, (bench.here.position,))
