"""A week's stored scores: whether they still fit its evidence, and what they hold."""

import hashlib
import json
import zlib
from datetime import timedelta
from typing import Any

from django.db.models import Count, Q
from django.utils import timezone

from certification.audit import audit
from certification.files import read_stored
from certification.models import Member
from certification.text import dump
from routeb.judging.answers import Raised, Summary, standing_answers
from routeb.judging.terms import WeekTerms
from routeb.models import RunningScore, Score, Week
from routeb.weeks import last_deadline, refresh, terms_of, uploads_of

LEASE = timedelta(minutes=2)  # After which a dead worker's week or capture is taken up again.
_RUNNING_STEP_SECONDS = 300  # With no upload, a running score still has to notice the hours that fall due.


def fingerprint(week: Week, terms: WeekTerms) -> str:
    """Changes with anything that the score depends on. Uploads and renames are never removed, so counts will do."""
    counts = uploads_of(week, terms).aggregate(
        uploads=Count("pk", distinct=True),
        names=Count("renames", filter=Q(renames__at__lte=last_deadline(week, terms))),
    )
    step = terms.as_of and int(terms.as_of.timestamp()) // _RUNNING_STEP_SECONDS
    inputs = (week.campaign.plan_version, week.revision, counts["uploads"], counts["names"], step)
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def current_score(week: Week) -> Score | None:
    """The latest score, unless the evidence has changed since."""
    score = week.scores.last()
    return score if score and score.fingerprint == fingerprint(week, terms_of(week)) else None


def outdate_score(week: Week, action: str, *, actor: Member | None, is_routine: bool = False, **values: Any) -> None:
    """Audits a change to the week's evidence, which becomes the reason for its next score.

    The hundreds of files that the inbox has on record are `is_routine`, and audited only once the week has a result.
    """
    refresh(week)
    if not is_routine or week.scores.exists():
        week.last_change = dump(audit(week.order, action, actor=actor, monday=week.monday, **values).sentence)
    week.revision += 1
    if actor:  # The change may have moved the week's end, or made room for a file that was refused.
        week.collected_up_to = 0
    week.save(update_fields=["revision", "last_change", "collected_up_to"])


def has_running_score(week: Week) -> bool:
    """One that is up to date."""
    now = fingerprint(week, terms_of(week, timezone.now()))
    return RunningScore.objects.filter(week=week, fingerprint=now).exists()


def pack_score(document: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(document).encode(), 1)


def score_document(score: Score) -> dict[str, Any]:
    return json.loads(zlib.decompress(read_stored(score.content_sha256)))


def running_document(week: Week, blind: bool) -> dict[str, Any] | None:
    packed = RunningScore.objects.filter(week=week).values_list("for_vendor" if blind else "for_lab", flat=True).first()
    return json.loads(zlib.decompress(packed)) if packed else None


def raised_flags(week: Week) -> tuple[Raised, ...]:
    score = week.scores.last()
    return Summary.load(score.summary).flags if score else ()


def open_flags(week: Week) -> list[Raised]:
    answered = standing_answers(row.answer for row in week.answers.all())
    return [flag for flag in raised_flags(week) if flag not in answered]
