"""From a finished campaign to a manager's approval. A worker then signs: see `certification.records.issuing`."""

from typing import Any

from django.conf import settings
from django.db import transaction

from certification.access import require_role
from certification.audit import audit
from certification.background import enqueue_on_commit
from certification.models import TESTERS, Campaign, Member, Organisation, Progress, Role, Status
from certification.network.public_address import public_address_is_loopback
from certification.notifications import notify
from certification.records.access import require_signer, review_path
from certification.records.composing import verdict_to_sign
from certification.records.models import Signing
from certification.records.models.jobs import UNFINISHED
from certification.records.services.keys import current_key, generate_key, usable_key
from certification.records.tasks import sign_approved
from certification.refusal import Refused
from certification.services.campaigns import require_present_version, require_progress, take_part
from certification.services.status import advance, require_reason
from certification.text import _
from certification.verdicts import Verdict

REASON_LIMIT = 600  # It must fit on the first page.


@transaction.atomic
def submit_for_review(campaign: Campaign, *, actor: Member, note: str = "") -> None:
    """Freezes the evidence. The note is for the manager alone, and says why a campaign cannot be finished."""
    order = campaign.order
    take_part(campaign, actor)
    require_progress(campaign, Progress.RUNNING)
    require_present_version(campaign)
    if verdict_to_sign(order.scheme.standing(campaign)) is Verdict.INCOMPLETE and not note.strip():
        raise Refused(_("Some items are still open. Finish them, or tell the manager why they cannot be finished."))
    advance(order, Status.TESTING, to=Status.IN_REVIEW)
    _move(campaign, Progress.IN_REVIEW)
    audit(order, "review.submitted", actor=actor)
    if note.strip():
        audit(order, "review.noted", actor=actor, private=True, note=note)
    subject = _("Work order {number} is ready for review").of(number=order.number)
    notify(order.lab, subject, path=review_path(order), roles=[Role.MANAGER])


@transaction.atomic
def send_back(campaign: Campaign, *, actor: Member, reason: str) -> None:
    order = campaign.order
    require_role(actor, order, Role.MANAGER)
    require_reason(reason)
    require_progress(campaign, Progress.IN_REVIEW)
    require_no_signing(campaign)
    advance(order, Status.IN_REVIEW, to=Status.TESTING)
    _move(campaign, Progress.RUNNING)
    audit(order, "review.sent_back", actor=actor, private=True, reason=reason)
    subject = _("The results of work order {number} were sent back").of(number=order.number)
    notify(order.lab, subject, reason, path=review_path(order), roles=TESTERS, private_in=order)


@transaction.atomic
def approve(
    campaign: Campaign,
    *,
    actor: Member,
    language: str = "en",
    why_incomplete: str = "",
    address_confirmed: bool = False,
    seen: str | None = None,
) -> Signing:
    """The caller has had the manager sign in again. `seen` is the `submission` that the manager's page showed."""
    require_signer(campaign, actor)
    require_progress(campaign, Progress.IN_REVIEW)
    require_present_version(campaign)
    if seen is not None and seen != submission(campaign):
        raise Refused(_("The results were submitted again since you opened this page. Review them once more."))
    verdict = verdict_to_sign(campaign.order.scheme.standing(campaign))
    if verdict is Verdict.INCOMPLETE:
        require_brief_reason(why_incomplete)
    why = why_incomplete if verdict is Verdict.INCOMPLETE else ""
    signing = queue_signing(campaign, actor, language, address_confirmed, verdict=verdict, why_incomplete=why)
    audit(campaign.order, "review.approved", actor=actor, verdict=verdict.label)
    return signing


def submission(campaign: Campaign) -> str:
    """Names the latest submission for review."""
    entry = campaign.order.history.filter(action="review.submitted").last()
    return entry.hash if entry else ""


def require_lab_address(lab: Organisation) -> None:
    if not lab.address.strip() and not lab.is_demonstration:
        raise Refused(_("A report must give the lab's address. Enter it under Settings first."))


def require_brief_reason(reason: str) -> None:
    require_reason(reason)
    if len(reason) > REASON_LIMIT:
        raise Refused(
            _("The reason stands on the first page, so keep it to {limit} characters.").of(limit=REASON_LIMIT)
        )


def require_no_signing(campaign: Campaign) -> None:
    if campaign.signings.filter(state__in=UNFINISHED).exists():
        raise Refused(_("The report is being signed already."))


def must_confirm_address(campaign: Campaign) -> bool:
    return public_address_is_loopback() and not campaign.order.lab.is_demonstration


def queue_signing(campaign: Campaign, actor: Member, language: str, address_confirmed: bool, **fields: Any) -> Signing:
    """Call it under the lab's lock."""
    lab = campaign.order.lab
    require_signer(campaign, actor)  # Again, now that nobody can take part meanwhile.
    require_no_signing(campaign)
    if language not in dict(settings.LANGUAGES):
        raise Refused(_("Reports are not offered in that language."))
    require_lab_address(lab)
    if must_confirm_address(campaign) and not address_confirmed:
        message = _("The report's link would lead to {address}, which works only on this machine. Confirm that first.")
        raise Refused(message.of(address=settings.PUBLIC_URL))
    if current_key(lab) is None:
        generate_key(lab, actor=actor)
    usable_key(lab)
    enqueue_on_commit(sign_approved)
    return Signing.objects.create(lab=lab, actor=actor, campaign=campaign, language=language, **fields)


def _move(campaign: Campaign, progress: Progress) -> None:
    campaign.progress = progress
    campaign.save(update_fields=["progress"])
