"""Correcting what staff recorded of a memorandum. Each change needs a reason, and the audit trail keeps both sides."""

from datetime import date
from typing import IO, Any

from django.db import transaction

from certification.access import require_role
from certification.audit import audit
from certification.files import require_content, store
from certification.models import TESTERS, Member, Role
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.text import _
from routeb.memoranda.facts import require_notice_possible, require_possible
from routeb.memoranda.lifecycle import Stage, begin_change, subject_of, tell_holder
from routeb.memoranda.notices import MONTHS_TO_APPLY, letter_of, months_after
from routeb.models import Memorandum, Notice


def recorded_facts(memorandum: Memorandum) -> list[str]:
    """The fields that staff have typed. A campaign's names follow its report."""
    return [
        *([] if memorandum.campaign_id else ["company", "module"]),
        *(["handed_over_on", "retained_modules"] if memorandum.handed_over_on else []),
        *(["number", "signed_on"] if memorandum.signed_on else []),
    ]


def correct_memorandum(
    memorandum: Memorandum, *, actor: Member, reason: str, firmware: IO[bytes] | None = None, **facts: Any
) -> None:
    require_role(actor, subject_of(memorandum), *TESTERS)
    require_reason(reason)
    names = recorded_facts(memorandum)
    if firmware and memorandum.handed_over_on:
        require_content(firmware.name, firmware)
        facts |= {"firmware_name": firmware.name, "firmware_sha256": store(firmware).sha256}
        names += ["firmware_name", "firmware_sha256"]
    with transaction.atomic():
        begin_change(memorandum, actor, *Stage)
        before = {name: getattr(memorandum, name) for name in names}
        changed = {name: facts[name] for name in names if facts.get(name, before[name]) != before[name]}
        if not changed:
            raise Refused(_("Nothing was changed."))
        vars(memorandum).update(changed)
        require_possible(memorandum)
        memorandum.save()
        changes = [f"{_spelled(before[name])} → {_spelled(value)}" for name, value in changed.items()]
        values: dict[str, Any] = {
            "company": memorandum.company,
            "changes": changes,
            "sha256": memorandum.firmware_sha256,
        }
        audit(subject_of(memorandum), "routeb.memorandum_corrected", actor=actor, reason=reason, **values)


def _spelled(value: object) -> str:
    return " ".join(value) if isinstance(value, list) else str(value)


@transaction.atomic
def correct_notice(notice: Notice, *, actor: Member, reason: str, issued_on: date, withdrawn: bool = False) -> None:
    """One with a wrong cause or wording is withdrawn, and sent anew."""
    memorandum = notice.memorandum
    begin_change(memorandum, actor, Stage.SIGNED)
    require_reason(reason)
    notice.refresh_from_db()
    if notice.withdrawn_because:
        raise Refused(_("It is withdrawn already."))
    if withdrawn:
        if notice.is_answered:
            raise Refused(_("A work order has answered this notice, so it cannot be withdrawn."))
        notice.withdrawn_because = reason
        audit(subject_of(memorandum), "routeb.notice_withdrawn", actor=actor, code=notice.code, reason=reason)
        tell_holder(memorandum, _("Notice {code} is withdrawn").of(code=notice.code), reason)
    elif issued_on == notice.issued_on:
        raise Refused(_("Nothing was changed."))
    else:
        require_notice_possible(memorandum, issued_on)
        if notice.is_answered and notice.answered_on and notice.answered_on < issued_on:
            raise Refused(_("The notice cannot come after its answer on {day}.").of(day=notice.answered_on))
        notice.issued_on, notice.due_on = issued_on, months_after(issued_on, MONTHS_TO_APPLY)
        facts: dict[str, Any] = {"code": notice.code, "date": issued_on, "reason": reason}
        audit(subject_of(memorandum), "routeb.notice_corrected", actor=actor, **facts)
        if notice.is_open:
            tell_holder(memorandum, *letter_of(notice), reason)
    notice.save()


@transaction.atomic
def reinstate(memorandum: Memorandum, *, actor: Member, reason: str) -> None:
    """For a revocation that was a mistake. The module stays off the public list until staff put it back."""
    require_role(actor, subject_of(memorandum), Role.MANAGER)
    begin_change(memorandum, actor, Stage.REVOKED)
    require_reason(reason)
    memorandum.stage, memorandum.revoked_on, memorandum.revoked_because = Stage.SIGNED, None, ""
    memorandum.save()
    audit(subject_of(memorandum), "routeb.reinstated", actor=actor, company=memorandum.company, reason=reason)
    tell_holder(memorandum, _("The memorandum for {module} is in force"), reason)
