"""A run goes one step at a time: each case, and then its closing. Any worker can take the next one."""

import json
import logging
from contextlib import closing, suppress
from datetime import datetime
from functools import partial

from django.db import transaction
from django.utils import timezone

from certification.audit import audit, lock_lab
from certification.checks import Outcome
from certification.inbox.boxes import close_drop_box
from certification.models import TESTERS, Campaign, Progress
from certification.notifications import notify, prepare_links
from certification.services.campaigns import record_result
from certification.tenancy import every_tenant, tenant
from certification.text import Value, _
from certification.verdicts import Verdict, combine
from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.bench.interruptions import Superseded
from ocpp_gateway.journal import store
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Run
from ocpp_gateway.models.runs import firmware_in
from ocpp_gateway.plans import runner
from ocpp_gateway.plans.model import verdict_of
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.relaying import encode_relay
from ocpp_gateway.protocol.steering import encode_steering
from ocpp_gateway.runs.access import WITH_ORDER
from ocpp_gateway.runs.live_link import LiveLink
from ocpp_gateway.runs.queue import StepLease, claim, heed_shutdown, shutting_down
from ocpp_gateway.services.chargers import hold

logger = logging.getLogger(__name__)

MOST_LOST_WORKERS = 5  # In a row. A step that kills every worker must not hold its charger for ever.


def take_step(run_id: str) -> bool:
    """Whether another step follows. If it raises, the lease lapses and the sweep sends another worker."""
    with every_tenant():
        run = Run.objects.select_related(*WITH_ORDER).filter(pk=run_id).first()
    if run is None:  # A rehearsal that its vendor has deleted.
        return False
    if run.is_official:
        prepare_links()
    with tenant(run.charger.order.lab), suppress(Superseded):
        if lease := claim(run):
            try:
                with lease.kept(), closing(_link(lease)) as link:
                    return _step(lease, link)
            finally:
                if shutting_down.is_set():  # The next worker need not wait for the lease to lapse.
                    lease.row.update(due_at=timezone.now())
    return False


def _link(lease: StepLease) -> LiveLink:
    run = lease.job
    return LiveLink(
        run.charger,
        rig_url=run.rig_url,
        drop_box=run.drop_box,
        fence=lease.require,
        on_append=partial(_note_in_run, lease),
        on_wait=heed_shutdown,
    )


def _note_in_run(lease: StepLease, entry: Entry) -> None:
    event = event_of(entry)
    if event == Event.PROMPT:
        lease.update(has_asked=True, is_asking=True)
    elif event in (Event.PROMPT_CLOSED, Event.CASE_ENDED):
        lease.update(is_asking=False)
    elif event in (Event.STALL, Event.CLOCK_STEP):
        lease.update()  # It may seem to have lapsed, and the next sweep would take this worker for lost.


def _step(lease: StepLease, link: LiveLink) -> bool:
    run = lease.job
    if run.lost_workers >= MOST_LOST_WORKERS:
        logger.error("Run %s lost %d workers in a row, and is given up", run.pk, run.lost_workers)
        link.append(Kind.STEER, encode_steering())
        if run.terms.platform:
            link.append(Kind.RELAY, encode_relay("", at_once=True))
        _finish(lease, Verdict.ERROR)
        # Only now, since reading the journal may be what killed them.
        if undo := runner.left_undone(link, run.first_position, store.head(run.charger)):
            Run.objects.filter(pk=run.pk).update(left_undone=json.dumps(undo))
        return False
    if run.case:
        latest = runner.recover(link, run.terms, run.first_position)
        _keep(lease, latest if latest and latest.id == run.case else None)  # Or else it had not begun, and is next.
        return True
    if case := _next_case(run):
        run.case, run.case_started_at = case, timezone.now()
        lease.update(case=run.case, case_started_at=run.case_started_at)
        _keep(lease, runner.run_case(link, run.terms, run.first_position, case))
        return True
    if undo := runner.end_run(link, run.terms, run.first_position):
        lease.update(left_undone=json.dumps(undo))
    _finish(lease)
    return False


def _next_case(run: Run) -> str | None:
    judged = set(run.attempts.values_list("case", flat=True))
    # After an upgrade, what it has done stands, and the rest is for a run under the new version.
    is_over = run.cancelled_at or run.terms.version != plan_of(run.terms).version
    return None if is_over else next((case for case in run.cases if case not in judged), None)


@transaction.atomic
def _keep(lease: StepLease, outcome: Outcome | None) -> None:
    run = lease.job
    lock_lab(run.charger.order.lab)
    lock_journals([run.charger_id])
    lease.release(case="", case_started_at=None, is_asking=False)
    if outcome:
        keep_attempt(run, outcome, run.case_started_at or run.started_at, timezone.now())


def keep_attempt(run: Run, outcome: Outcome, started_at: datetime, ended_at: datetime) -> None:
    """It counts only while its campaign is running: one that was abandoned meanwhile takes no more results."""
    campaign = (
        Campaign.objects.filter(pk=run.campaign_id, progress=Progress.RUNNING).first() if run.campaign_id else None
    )
    run.attempts.create(
        case=outcome.id,
        verdict=outcome.verdict,
        stored_outcome=outcome.dump(),
        result=record_result(campaign, outcome, reason=_why_again(run, campaign, outcome.id)) if campaign else None,
        started_at=started_at,
        ended_at=ended_at,
    )


def _why_again(run: Run, campaign: Campaign, case: str) -> Value:
    if not campaign.results.filter(key=case).exists():
        return None
    if plan_of(run.terms).cases[case].closing and not run.reason:
        return _("Judged again over the frames of later attempts.")
    return run.reason or None


@transaction.atomic
def _finish(lease: StepLease, *more: Verdict) -> None:
    run, order = lease.job, lease.job.charger.order
    lock_lab(order.lab)
    lock_journals([run.charger_id])
    verdict = combine([verdict_of(outcomes_of(run)), *more])
    ending = {"ended_at": timezone.now(), "last_position": store.head(run.charger), "verdict": verdict}
    lease.release(case="", is_asking=False, reported_firmware=firmware_in(current_state(run.charger)), **ending)
    hold(run.charger, False)
    if run.drop_box:
        close_drop_box(run.drop_box)
    if run.is_official:
        audit(order, "run.ended", actor=None, number=run.number, verdict=verdict.label)
    if run.is_official and not run.cancelled_at:  # The operator has usually left by now.
        subject = _("Run {run} of work order {number} ended: {verdict}")
        subject = subject.of(run=run.number, number=order.number, verdict=verdict.label)
        notify(order.lab, subject, path=run.get_absolute_url(), roles=TESTERS)


def outcomes_of(run: Run) -> list[Outcome]:
    """For each of its cases, in the order of the procedure. One that it never reached is incomplete."""
    attempts = [attempt.outcome for attempt in run.attempts.all()]
    return [each for each in plan_of(run.terms).standing(run.terms, attempts) if each.id in run.cases]
