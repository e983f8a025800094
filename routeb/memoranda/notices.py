"""Calling the holder of a memorandum to the test, and matching its work order to the call."""

import calendar
from datetime import date

from django.conf import settings
from django.db import transaction
from django.utils.crypto import get_random_string

from certification.audit import audit
from certification.models import Member, WorkOrder
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import Text, _
from routeb.memoranda.facts import require_notice_possible
from routeb.memoranda.lifecycle import begin_change, has_passed, subject_of, tell_holder
from routeb.models import Memorandum, Notice

MONTHS_TO_APPLY = 3
_CODE_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"
_CAUSES = {
    Notice.Cause.NEVER_TESTED: _("{module} has never taken the Route B interoperability test. You bear its cost."),
    Notice.Cause.NEW_METER: _("{module} must be tested with a new meter model. The utility bears the cost."),
    Notice.Cause.NEW_FAN: _("{module} must be tested with a new FAN model. The utility bears the cost."),
}


@transaction.atomic
def send_notice(
    memorandum: Memorandum, *, actor: Member, cause: str, detail: str = "", issued_on: date | None = None
) -> Notice:
    """`issued_on` is for a notice that went out on paper earlier."""
    begin_change(memorandum, actor, Memorandum.Stage.SIGNED)
    cause, today = Notice.Cause(cause), memorandum.lab.today
    require_notice_possible(memorandum, issued_on or today)
    if cause == Notice.Cause.NEVER_TESTED and _has_been_tested(memorandum):
        raise Refused(_("This module has passed the test already."))
    if not (memorandum.has_members or memorandum.email):
        raise Refused(_("Give the holder's email address first."))
    notice = memorandum.notices.create(
        code="N-" + get_random_string(12, _CODE_LETTERS),
        cause=cause,
        detail=detail,
        payer=WorkOrder.Payer.VENDOR if cause == Notice.Cause.NEVER_TESTED else WorkOrder.Payer.UTILITY,
        issued_on=issued_on or today,
        due_on=months_after(issued_on or today, MONTHS_TO_APPLY),
    )
    audit(subject_of(memorandum), "routeb.notice_sent", actor=actor, company=memorandum.company, date=notice.due_on)
    tell_holder(memorandum, *letter_of(notice))
    return notice


def undelivered_letters(memorandum: Memorandum) -> list[list[Text]]:
    """With neither an account nor a mail server, staff must deliver each open notice themselves."""
    is_reached = memorandum.has_members or (settings.HAS_MAIL_SERVER and memorandum.email)
    return [] if is_reached else [letter_of(notice) for notice in memorandum.notices.all() if notice.is_open]


def months_after(day: date, months: int) -> date:
    """The same day of the month, or the month's last where it has no such day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def answer_notices(order: WorkOrder) -> None:
    """One work order answers every open notice of its memorandum, since it is tested on the whole present bench."""
    with tenant(order.lab):  # A memorandum that has no account yet is outside every vendor's scope.
        earlier = {notice.pk: notice.answered_on for notice in order.notices.all()}
        order.notices.update(order=None, answered_on=None)
        memorandum = _memorandum_answered_by(order)
        notices = [notice for notice in memorandum.notices.all() if notice.is_open] if memorandum else []
        if memorandum and not memorandum.vendor:
            memorandum.vendor = order.vendor
            memorandum.save(update_fields=["vendor"])
        for notice in notices:
            # A work order that was returned for correction keeps the day on which it was first handed in.
            notice.answered_on = earlier.get(notice.pk) or order.lab.today
            notice.order = order
            notice.save(update_fields=["order", "answered_on"])
            if notice.pk not in earlier:
                audit(order, "routeb.notice_answered", actor=None, code=notice.code)
    if notices or earlier:  # Otherwise the payer is the lab's to record.
        payers = {notice.payer for notice in notices}
        order.payer = WorkOrder.Payer.UTILITY if payers == {WorkOrder.Payer.UTILITY} else WorkOrder.Payer.VENDOR
        order.save(update_fields=["payer"])


def _memorandum_answered_by(order: WorkOrder) -> Memorandum | None:
    """The one whose notice is quoted, or else the vendor's own for this very module."""
    notices = Notice.objects.filter(memorandum__lab=order.lab, memorandum__stage=Memorandum.Stage.SIGNED)
    if code := order.device.features.get("notice", "").strip().upper():
        notice = notices.filter(code=code).first()
        if not notice or not notice.is_open or notice.memorandum.vendor not in (None, order.vendor):
            raise Refused(_("No open notice of yours has the code {code}.").of(code=code))
        return notice.memorandum
    names = {str(order.device).casefold(), order.device.model.casefold()}
    own = (notice.memorandum for notice in notices.filter(memorandum__vendor=order.vendor) if notice.is_open)
    return next((memorandum for memorandum in own if memorandum.module.casefold() in names), None)


def _has_been_tested(memorandum: Memorandum) -> bool:
    answers = [notice.order.campaign for notice in memorandum.notices.all() if notice.order]
    return any(map(has_passed, [memorandum.campaign, *answers]))


def letter_of(notice: Notice) -> list[Text]:
    memorandum = notice.memorandum
    closing = _("Quote the code {code} in your work order. If you do not apply in time, the memorandum may be revoked.")
    return [
        _("{lab} asks {company} to apply for the Route B test by {date}").of(
            lab=memorandum.lab.name, company=memorandum.company, date=notice.due_on
        ),
        _CAUSES[Notice.Cause(notice.cause)].of(module=memorandum.module),
        *([_("{detail}").of(detail=notice.detail)] if notice.detail else []),
        closing.of(code=notice.code),
    ]
