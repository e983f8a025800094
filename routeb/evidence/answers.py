"""Answering a week's flags, which staff must do before a manager can sign."""

from collections.abc import Sequence

from certification.models import Member
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.text import _
from routeb import weeks
from routeb.evidence.changes import changing, note_change
from routeb.judging.answers import WHOLE_BENCH
from routeb.judging.flags.catalogue import FLAG_TITLES
from routeb.models import Week
from routeb.scores.stored import raised_flags
from routeb.weeks import DOWNTIME, downtime_subject, open_downtime


def answer_flag(
    week: Week,
    test: str,
    flag: str,
    *,
    actor: Member,
    text: str,
    subjects: Sequence[str] | None = None,
    failed: Sequence[str] = (),
) -> None:
    """Without `subjects`, the answer covers every module that has this flag. It fails the modules in `failed`."""
    with changing(week, actor):
        require_reason(text)
        if not weeks.is_revealed(week):
            raise Refused(_("Flags are answered once the week is over and scored."))
        flagged = [each.subject for each in raised_flags(week) if (each.test, each.flag) == (test, flag)]
        subjects = flagged if subjects is None else subjects
        if not subjects or set(subjects) - set(flagged):
            raise Refused(_("Choose among the modules that have this flag."))
        may_fail = [fitting.meter.id for fitting in week.fittings] if WHOLE_BENCH in subjects else subjects
        if set(failed) - set(may_fail):
            raise Refused(_("An answer can fail only the modules that it covers."))
        week.answers.create(
            test=test, flag=flag, subjects=[*subjects], failed=[*failed], text=text, answered_by=str(actor)
        )
        action = "routeb.failed_on_flag" if failed else "routeb.flag_answered"
        note_change(week, action, actor=actor, test=test, flag=FLAG_TITLES[flag], text=text, meters=failed)


def answer_downtime(week: Week, subject: str, *, actor: Member, text: str) -> None:
    """Says why a period of the inbox's downtime is not excluded."""
    with changing(week, actor):
        require_reason(text)
        gaps = {downtime_subject(gap): gap for gap in open_downtime(week, weeks.terms_of(week))}
        if subject not in gaps:
            raise Refused(_("That downtime is settled already, or has not ended yet."))
        week.answers.create(test="", flag=DOWNTIME, subjects=[subject], text=text, answered_by=str(actor))
        start, end = (weeks.lab_time(week, moment) for moment in gaps[subject])
        note_change(week, "routeb.downtime_answered", actor=actor, start=start, end=end, text=text)
