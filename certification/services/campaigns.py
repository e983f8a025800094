"""A campaign from its opening until it goes to review."""

from collections import defaultdict

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.checks import Outcome
from certification.models import TESTERS, Campaign, Member, Progress, Result, Status, WorkOrder
from certification.models.results import Rejudgement
from certification.refusal import Refused
from certification.services.applications import ask_for_new_firmware, reopened_documents
from certification.services.status import advance, require_reason
from certification.text import Value, _, dump
from certification.verdicts import Verdict


def open_campaign(order: WorkOrder) -> Campaign:
    campaign = Campaign.objects.create(order=order)
    order.scheme.prepare(campaign)
    return campaign


def require_progress(campaign: Campaign, *allowed: Progress) -> None:
    """Call it inside the transaction that changes the campaign, so that signing cannot slip in between."""
    lock_lab(campaign.order.lab)
    campaign.refresh_from_db(fields=["progress", "plan_version", "terms"])
    if campaign.progress not in allowed:
        raise Refused(_WHY_NOT[Progress(campaign.progress)])


_WHY_NOT = {
    Progress.PREPARING: _("The campaign has not started yet."),
    Progress.RUNNING: _("This step is not open while the campaign is running."),
    Progress.IN_REVIEW: _("The campaign is in review, so nothing in it can change."),
    Progress.SIGNED: _("The campaign is signed, so nothing in it can change."),
    Progress.ABANDONED: _("The campaign was abandoned."),
}


def require_present_version(campaign: Campaign) -> None:
    if campaign.is_outdated:
        changed = _("The campaign began under version {frozen} of the plan. Move it to version {present} first.")
        raise Refused(changed.of(frozen=campaign.plan_version, present=campaign.order.scheme.version))


def take_part(campaign: Campaign, actor: Member, *, only_to_stop: bool = False) -> None:
    """Begins every step of testing: checks that it is allowed, and notes that this person can no longer sign."""
    require_role(actor, campaign.order, *TESTERS)
    if not (only_to_stop or actor.is_authorised_for(campaign.order.plan)):
        raise Refused(_("You are not authorised for this test. A manager sets that under Settings › Members."))
    require_progress(campaign, Progress.PREPARING, Progress.RUNNING)
    campaign.testers.add(actor)


@transaction.atomic
def start_campaign(campaign: Campaign, *, actor: Member) -> None:
    order = campaign.order
    take_part(campaign, actor)
    require_progress(campaign, Progress.PREPARING)
    order.refresh_from_db()
    if order.samples_received_on is None:
        raise Refused(_("Record the samples' arrival before testing starts."))
    if missing := [kind.title for kind, attached in reopened_documents(order) if not attached]:
        raise Refused(_("The work order still lacks: {missing}.").of(missing=missing))
    advance(order, Status.SAMPLES_RECEIVED, Status.SCHEDULED, to=Status.TESTING)
    campaign.progress, campaign.started_at = Progress.RUNNING, timezone.now()
    campaign.device, campaign.plan_version = order.device.described(), order.scheme.version
    campaign.terms = order.scheme.terms(campaign)
    campaign.save()
    audit(order, "campaign.started", actor=actor, firmware=order.device.firmware, version=campaign.plan_version)


@transaction.atomic
def change_firmware(campaign: Campaign, *, actor: Member, firmware: str, reason: str) -> Campaign:
    """No result carries over to new firmware. The earlier campaign is kept, abandoned."""
    order = campaign.order
    take_part(campaign, actor)
    require_reason(reason)
    order.device.refresh_from_db()
    if not firmware.strip() or firmware == order.device.firmware:
        raise Refused(_("Give the new firmware's version, which must differ from the present one."))
    if impossible := order.scheme.misdeclared(order.device.described() | {"firmware": firmware}).get("firmware"):
        raise Refused(impossible)
    order.refresh_from_db(fields=["samples_received_on"])
    ready = Status.SAMPLES_RECEIVED if order.samples_received_on else Status.ACCEPTED
    advance(order, Status.ACCEPTED, Status.SAMPLES_RECEIVED, Status.SCHEDULED, Status.TESTING, to=ready)
    abandon_campaign(campaign)
    order.device.firmware = firmware
    order.device.save(update_fields=["firmware"])
    audit(order, "campaign.replaced", actor=actor, firmware=firmware, reason=reason)
    ask_for_new_firmware(order)
    return open_campaign(order)


def abandon_campaign(campaign: Campaign) -> None:
    campaign.progress, campaign.ended_at = Progress.ABANDONED, timezone.now()
    campaign.save(update_fields=["progress", "ended_at"])
    campaign.order.scheme.close(campaign)


@transaction.atomic
def record_result(campaign: Campaign, outcome: Outcome, *, reason: Value = None) -> Result:
    """Judge first, outside any transaction, and then call this."""
    require_progress(campaign, Progress.RUNNING)
    attempt = campaign.results.filter(key=outcome.id).count() + 1
    result = campaign.results.create(
        key=outcome.id, attempt=attempt, verdict=outcome.verdict, stored_outcome=outcome.dump(), reason=dump(reason)
    )
    audit(campaign.order, "result.recorded", actor=None, key=outcome.id, attempt=attempt, verdict=outcome.verdict.label)
    return result


def results_of(campaign: Campaign) -> QuerySet[Result]:
    """Every attempt, oldest first."""
    return campaign.results.prefetch_related("rejudgements")


def latest_results(campaign: Campaign) -> dict[str, Result]:
    return {result.key: result for result in results_of(campaign)}


def verdicts_by_item(campaign: Campaign) -> dict[str, list[Verdict]]:
    """Every verdict that each item has had, under any version of the plan, in the order of its attempts."""
    verdicts: dict[str, list[Verdict]] = {}
    later: dict[int, list[str]] = defaultdict(list)
    for result, verdict in Rejudgement.objects.filter(result__campaign=campaign).values_list(
        "result", "stored_outcome__verdict"
    ):
        later[result].append(verdict)
    for pk, key, first in campaign.results.values_list("pk", "key", "verdict"):
        verdicts.setdefault(key, []).extend(map(Verdict, (first, *later[pk])))
    return verdicts


def failed_and_not_passed(campaign: Campaign) -> set[str]:
    """The items that have not passed since they last failed."""
    decided = (Verdict.PASS, Verdict.FAIL)
    by_item = verdicts_by_item(campaign).items()
    return {key for key, verdicts in by_item if [each for each in verdicts if each in decided][-1:] == [Verdict.FAIL]}
