"""A week's terms and deadlines, the inbox's downtime in it, and whether its vendor may see the reference yet."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from django.db.models import QuerySet
from django.utils import timezone

from certification.access import sees_as_vendor
from certification.inbox.downtime import downtime
from certification.inbox.models import Upload
from certification.models import Member
from certification.refusal import Refused
from certification.text import _
from routeb.judging.terms import CUT_TEST, READING_TEST, Exclusion, Outage, Policy, WeekTerms
from routeb.models import Week

Period = tuple[datetime, datetime]
DOWNTIME = "inbox-downtime"


def terms_of(week: Week, as_of: datetime | None = None) -> WeekTerms:
    rotation, meters = week.rotation, [fitting.meter for fitting in week.fittings]
    fitted = set(meters)
    # The first version of the plan did not know them, and its signed weeks must export as they did.
    others = [] if week.campaign.plan_version == "1" else [each for each in rotation.bench.meters if each not in fitted]
    return WeekTerms(
        monday=week.monday,
        meters=tuple(meter.id for meter in meters),
        other_meters=tuple(meter.id for meter in others),
        timezone=rotation.timezone,
        company_id=rotation.company_id,
        han_client=tuple(week.client_addresses),
        outage=Outage(week.power_off, week.power_on) if week.power_off and week.power_on else None,
        exclusions=tuple(
            Exclusion(each.start, each.end, each.reason, tuple(each.meters))
            for each in week.exclusions.filter(withdrawn_at=None)
        ),
        tolerances={meter.id: Decimal(meter.tolerance) for meter in meters},
        policy=Policy(**rotation.policy),
        as_of=as_of,
        inbox=tuple(week.inbox_addresses or ()),
    )


def last_deadline(week: Week, terms: WeekTerms) -> datetime:
    """Until staff record the power cut, its deadline may be any time on Friday."""
    if CUT_TEST not in week.tests:
        return terms.final_deadline()
    return max(terms.final_deadline(), terms.cut_deadline or week.open_until or week.at(5, 0))


def periods_of_tests(week: Week, terms: WeekTerms) -> list[Period]:
    """Those that the lab's evidence must cover. After the cut, the client's last upload may come a little early."""
    periods = [(terms.start, terms.end)] if READING_TEST in week.tests else []
    if terms.outage and terms.cut_deadline:
        periods.append((terms.outage.on, terms.cut_deadline - timedelta(minutes=terms.policy.grace_minutes)))
    return periods


def is_over(week: Week, terms: WeekTerms) -> bool:
    now = timezone.now()
    if now <= last_deadline(week, terms):
        return False
    # Excluding downtime that covers the final deadline will move it, so nothing may be revealed before then.
    grace = timedelta(minutes=terms.policy.grace_minutes)
    gaps = [] if week.imported else downtime(terms.final_deadline(), now)
    return not any(start <= terms.final_deadline() and now <= end + grace for start, end in gaps)


def is_revealed(week: Week) -> bool:
    """Whether the vendor may see the reference, and which rows were wrong."""
    return week.scores.exists() and timezone.now() > last_deadline(week, terms_of(week))


def is_blind(week: Week, member: Member) -> bool:
    return sees_as_vendor(member, week.order) and not is_revealed(week)


def uploads_of(week: Week, terms: WeekTerms) -> QuerySet[Upload]:
    """No other upload can hold a row that counts: it would be stamped ahead of its arrival, or come too late."""
    earliest = terms.start - timedelta(minutes=terms.policy.clock_slack_minutes)
    arrivals = (earliest, last_deadline(week, terms))
    return Upload.objects.filter(box=week.rotation.box_id, complete=True, received_at__range=arrivals)


def lab_time(week: Week, moment: datetime) -> str:
    return f"{moment.astimezone(week.rotation.zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def refresh(week: Week) -> None:
    """Reads the week again under the lab's lock, keeping the campaign that the caller has in hand."""
    rotation = week.rotation
    try:
        week.refresh_from_db()
    except Week.DoesNotExist:
        raise Refused(_("This week is no longer in the schedule.")) from None
    week.rotation = rotation


def open_downtime(week: Week, terms: WeekTerms) -> list[Period]:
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


def _is_left(start: datetime, end: datetime, terms: WeekTerms) -> bool:
    for exclusion in terms.exclusions_of(None):
        if exclusion.start <= start:
            start = max(start, exclusion.end)
    return start < end
