"""Starting a run, and asking it to stop."""

import json
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.utils import timezone

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.background import enqueue_on_commit
from certification.inbox.boxes import open_drop_box
from certification.models import TESTERS, Bay, Campaign, Member, Progress, Role, Status, WorkOrder
from certification.quotas.usage import require_room
from certification.refusal import Refused
from certification.services.bays import bay_for, is_same_rig, nearest_booking
from certification.services.campaigns import failed_and_not_passed, require_present_version, start_campaign, take_part
from certification.services.instruments import record_use
from certification.tenancy import tenant
from certification.text import Text, _
from ocpp_gateway.bench import events
from ocpp_gateway.bench.rig import Rig
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.journal import store
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import CLOSED, Charger, Purpose, Run
from ocpp_gateway.models.runs import firmware_in
from ocpp_gateway.plans import runner
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.access import join_run
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.live_link import LiveLink
from ocpp_gateway.runs.tasks import advance_run
from ocpp_gateway.runs.terms import freeze_terms
from ocpp_gateway.services.chargers import ORDER_CLOSED, charger_of, hold, require_free, require_open, require_operator
from ocpp_gateway.services.platforms import require_unrelayed
from ocpp_gateway.uploads import DIAGNOSTICS

DIAGNOSTICS_QUOTA = 256 * 2**20
REHEARSALS_AT_ONCE = 3  # Of one vendor, in all labs: they share the workers.
NOT_ACCEPTED = _("Official runs begin once the lab has accepted the work order.")


def hindrance_to_running(charger: Charger) -> Text | None:
    """What the pages say in place of offering a run."""
    if charger.order.status in CLOSED:
        return ORDER_CLOSED
    if not charger.is_official:
        return None
    if (campaign := charger.order.campaign) is None:
        return NOT_ACCEPTED
    if charger.order.status == Status.ACCEPTED:
        return _("Record the samples' arrival before testing starts.")
    if campaign.progress == Progress.SIGNED:
        return _("The campaign is signed, so nothing in it can change.")
    if campaign.is_outdated:
        return _("The campaign must first be moved to the new version of its plan.")
    return None if campaign.is_open else _("The campaign is in review, so nothing in it can change.")


def start_run(charger: Charger, *, actor: Member, reason: str = "", **choices: Any) -> Run:
    """A rehearsal or an official run, as the charger's purpose says."""
    require_operator(actor, charger)
    if not charger.is_official:
        return start_rehearsal(charger.order, actor=actor, **choices)
    if (campaign := charger.order.campaign) is None:
        raise Refused(NOT_ACCEPTED)
    return start_official_run(campaign, actor=actor, reason=reason, **choices)


@transaction.atomic
def start_official_run(
    campaign: Campaign,
    *,
    actor: Member,
    cases: Iterable[str] = (),
    rig_url: str = "",
    attended: bool = True,
    reason: str = "",
    timings: str = "official",
) -> Run:
    """`cases` are ids of cases or groups, or none for the whole plan. The first run starts the campaign."""
    terms, ids = admit_official_run(campaign, actor, cases, reason, timings)
    charger = charger_of(campaign.order, Purpose.OFFICIAL)
    _require_connected(charger)
    if bay := bay_for(campaign.order, rig_url):
        _require_free_bay(bay, campaign)
        rig_url = rig_url or bay.rig_url
    run = open_run(
        charger, terms, ids, actor=actor, campaign=campaign, rig_url=rig_url, attended=attended, reason=reason
    )
    audit_start(run, bay)
    enqueue_on_commit(advance_run, str(run.pk))
    return run


@transaction.atomic
def start_rehearsal(
    order: WorkOrder,
    *,
    actor: Member,
    cases: Iterable[str] = (),
    rig_url: str = "",
    attended: bool = True,
    timings: str = "rehearsal",
) -> Run:
    charger = charger_of(order, Purpose.REHEARSAL)
    require_operator(actor, charger)
    require_open(order)
    _require_turn(order)
    require_room(order.lab, order.vendor)
    terms = freeze_terms(order, timings)
    _require_connected(charger)
    run = open_run(charger, terms, _run_order(terms, cases), actor=actor, rig_url=rig_url, attended=attended)
    enqueue_on_commit(advance_run, str(run.pk))
    return run


def admit_official_run(
    campaign: Campaign, actor: Member, cases: Iterable[str], reason: str, timings: str
) -> tuple[Terms, tuple[str, ...]]:
    """The terms and the cases of a run that is to count, if the campaign's rules allow it."""
    take_part(campaign, actor)
    if campaign.progress == Progress.PREPARING:
        start_campaign(campaign, actor=actor)
    campaign.refresh_from_db()
    require_present_version(campaign)
    frozen = Frozen.load(campaign.terms)
    if timings != "official" and not frozen.demonstration:
        raise Refused(_("Only a run at official timings counts."))
    chosen, unredeemed = list(cases), failed_and_not_passed(campaign)
    failed = [id for id in _run_order(frozen.terms, chosen) if id in unredeemed]
    if failed and not reason.strip():
        raise Refused(_("Give the reason for running again what has failed: {cases}.").of(cases=failed))
    attempted = campaign.results.values_list("key", flat=True)
    return replace(frozen.terms, timings=timings), _run_order(frozen.terms, chosen, attempted)


@transaction.atomic
def open_run(
    charger: Charger,
    terms: Terms,
    cases: Sequence[str],
    *,
    actor: Member,
    campaign: Campaign | None = None,
    rig_url: str = "",
    attended: bool = True,
    reason: str = "",
    evidence_from: int | None = None,
) -> Run:
    """Takes the charger, and marks the start in its journal. The caller sees to it that the steps are taken."""
    if rig_url:
        _require_free_rig(rig_url, charger.order, actor)
    require_free(charger)
    require_unrelayed(charger)
    hold(charger)
    run = new_run(charger, terms, cases, actor=actor, campaign=campaign, reason=reason)
    run.rig_url, run.is_attended = rig_url, attended
    run.drop_box = open_drop_box(charger.order, DIAGNOSTICS, quota=DIAGNOSTICS_QUOTA)
    charger.refresh_from_db(fields=["is_secure"])
    undo = json.loads(charger.runs.filter(is_simulated=False).values_list("left_undone", flat=True).last() or "{}")
    with closing(LiveLink(charger)) as link:
        announced, state = as_journalled(run, evidence_from), current_state(charger)
        run.first_position = runner.start_run(link, announced, state, charger.is_secure, undo)
    run.reported_firmware = firmware_in(state)
    run.save()
    return run


def new_run(
    charger: Charger, terms: Terms, cases: Sequence[str], *, actor: Member, campaign: Campaign | None, reason: str
) -> Run:
    now = timezone.now()
    return Run(
        charger=charger,
        number=charger.runs.count() + 1,
        campaign=campaign,
        stored_terms=terms.dump(),
        device=campaign.device if campaign else charger.order.device.described(),
        cases=list(cases),
        reason=reason.strip(),
        started_by=actor,
        started_at=now,
        due_at=now,
    )


def as_journalled(run: Run, evidence_from: int | None = None) -> events.RunStart:
    return events.RunStart(
        id=str(run.pk),
        cases=tuple(run.cases),
        attended=run.is_attended,
        official=run.is_official,
        campaign=str(run.campaign_id or ""),
        evidence_from=Frozen.load(run.campaign.terms).journal_from if run.campaign else evidence_from,
    )


def audit_start(run: Run, bay: Bay | None) -> None:
    if bay and run.campaign:
        record_use(run.campaign, _("Run {number}").of(number=run.number), bay.instruments.all())
    action = "run.simulated" if run.is_simulated else "run.repeated" if run.reason else "run.started"
    details = {"number": run.number, "cases": run.cases, "reason": run.reason, "timings": run.terms.timings}
    audit(run.charger.order, action, actor=run.started_by, **details)


@transaction.atomic
def cancel_run(run: Run, *, actor: Member) -> None:
    join_run(run, actor, only_to_stop=True)
    if ask_to_stop(run, by=str(actor)) and run.is_official:
        audit(run.charger.order, "run.cancelled", actor=actor, number=run.number)


@transaction.atomic
def cancel_as_manager(run: Run, *, actor: Member) -> None:
    """Any run of the lab. The audit entry of a rehearsal names only its vendor, since the order may be a draft."""
    order = run.charger.order
    require_role(actor, order.lab, Role.MANAGER)
    lock_lab(order.lab)
    if run.is_official:
        cancel_run(run, actor=actor)
    elif ask_to_stop(run, by=str(actor)):
        audit(order.lab, "run.rehearsal_cancelled", actor=actor, vendor=order.vendor.name)


@transaction.atomic
def ask_to_stop(run: Run, *, by: str) -> bool:
    """The flag keeps further cases from starting; the journal entry interrupts the one in progress."""
    lock_journals([run.charger_id])
    going = Run.objects.filter(pk=run.pk, ended_at=None, cancelled_at=None)
    if not going.update(cancelled_at=timezone.now(), cancelled_by=by):
        return False
    store.append(run.charger, Kind.BENCH, events.encode_cancel(str(run.pk), by))
    return True


def _run_order(terms: Terms, chosen: Iterable[str], attempted: Iterable[str] = ()) -> tuple[str, ...]:
    try:
        return plan_of(terms).run_order(chosen, attempted)
    except ValueError as error:
        raise Refused(_("This plan has no such case or group.")) from error


def _require_turn(order: WorkOrder) -> None:
    with tenant(order.vendor):
        others = Run.objects.filter(ended_at=None, campaign=None).exclude(charger__order=order).count()
    if others >= REHEARSALS_AT_ONCE:
        reason = _("A vendor may have {limit} rehearsals at once. Wait for one to end, or cancel it.")
        raise Refused(reason.of(limit=REHEARSALS_AT_ONCE))


def _require_free_bay(bay: Bay, campaign: Campaign) -> None:
    others = Run.objects.filter(ended_at=None, campaign__order__bookings__bay=bay).exclude(campaign=campaign)
    if any((booking := nearest_booking(run.charger.order)) and booking.bay == bay for run in others):
        raise Refused(_("Another run is in progress in {bay}.").of(bay=bay))


def _require_connected(charger: Charger) -> None:
    if not charger.is_connected:
        raise Refused(_("The charger is not connected. Connect it with the credential on its Connect tab."))


def _require_free_rig(url: str, order: WorkOrder, actor: Member) -> None:
    """The portal calls this address, and it moves real hardware. So no vendor may name one."""
    require_role(actor, order, *TESTERS)
    try:
        Rig(url)
    except ValueError as error:
        raise Refused(_("A rig's address looks like http://HOST:PORT.")) from error
    lock_lab(order.lab)
    in_use = Run.objects.filter(charger__order__lab=order.lab, ended_at=None).values_list("rig_url", flat=True)
    if any(is_same_rig(url, each) for each in in_use):
        raise Refused(_("Another run is using this rig."))
