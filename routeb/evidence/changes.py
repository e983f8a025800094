"""What every change to a week's evidence begins and ends with."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from certification.background import enqueue_on_commit
from certification.models import Member
from certification.refusal import Refused
from certification.services.campaigns import take_part
from certification.text import _
from routeb import tasks, weeks
from routeb.models import Week
from routeb.scores.stored import outdate_score


@contextmanager
def changing(week: Week, actor: Member) -> Iterator[None]:
    """One transaction. No change may reopen a week to uploads that came after the vendor could see the answers."""
    with transaction.atomic():
        take_part(week.campaign, actor)
        weeks.refresh(week)
        if not week.confirmed_at:
            raise Refused(_("Confirm what was fitted in this week first."))
        revealed_at = _revealed_at(week)
        yield
        if revealed_at:
            terms = weeks.terms_of(week)
            copied = weeks.uploads_of(week, terms).filter(received_at__gt=revealed_at)
            if weeks.last_deadline(week, terms) >= timezone.now() or copied.exists():
                raise Refused(_("This would move a deadline past the time when the vendor could see the reference."))


def _revealed_at(week: Week) -> datetime | None:
    """The earliest time at which the vendor can have seen a reference of this week."""
    reference = week.reference_files.first()
    if reference is None or not weeks.is_revealed(week):
        return None
    closed_at = weeks.last_deadline(week, weeks.terms_of(week))
    return max(closed_at, week.scores.earliest("number").made_at, reference.added_at)


def note_change(week: Week, action: str, *, actor: Member, **values: Any) -> None:
    outdate_score(week, action, actor=actor, **values)
    enqueue_on_commit(tasks.update_week, str(week.pk))
