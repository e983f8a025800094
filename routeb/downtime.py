"""The inbox's downtime in a week, which staff must exclude or explain."""

from datetime import UTC, datetime

from certification.inbox.downtime import downtime
from routeb.judging.terms import CUT_TEST, Terms
from routeb.models import Week

Period = tuple[datetime, datetime]
DOWNTIME = "inbox-downtime"


def open_downtime(week: Week, terms: Terms) -> list[Period]:
    """The inbox's downtime in this week's windows that is neither excluded nor answered."""
    if week.imported:
        return []
    windows = {test: (terms.start, terms.final_deadline()) for test in week.tests if test != CUT_TEST}
    if terms.outage and terms.cut_deadline:
        windows[CUT_TEST] = (terms.outage.on, terms.cut_deadline)
    answered = {subject for answer in week.answers.filter(flag=DOWNTIME) for subject in answer.subjects}
    return [
        gap
        for gap in downtime(terms.start, week.at(7, 9))
        if downtime_subject(gap) not in answered
        and any(_is_left(max(gap[0], start), min(gap[1], end), terms) for start, end in windows.values())
    ]


def downtime_subject(gap: Period) -> str:
    """With its end, so that an answer given while it lasted does not cover the rest."""
    return "/".join(moment.astimezone(UTC).isoformat(timespec="seconds") for moment in gap)


def downtime_period(subject: str) -> Period:
    start, end = map(datetime.fromisoformat, subject.split("/"))
    return start, end


def _is_left(start: datetime, end: datetime, terms: Terms) -> bool:
    for exclusion in terms.exclusions_of(None):
        if exclusion.start <= start:
            start = max(start, exclusion.end)
    return start < end
