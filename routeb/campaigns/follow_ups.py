"""After a week that did not pass: the retest or repeat, and the clarification when the retest fails too."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone

from certification.audit import audit
from certification.models import Campaign, Member, Progress
from certification.notifications import notify
from certification.refusal import Refused
from certification.services.campaigns import require_progress, take_part
from certification.services.status import require_reason
from certification.text import _
from certification.verdicts import Verdict
from routeb import weeks
from routeb.campaigns.bookings import first_free_start
from routeb.campaigns.scheduling import add_week, rotation_of, send_schedule
from routeb.campaigns.standing import tally_of
from routeb.judging.bench import Combination, Fitting, brands_of
from routeb.judging.campaign import PARTIES, Item, State, Tally
from routeb.judging.rotation import Shortage, fit
from routeb.judging.terms import TESTS
from routeb.models import Clarification, Rotation, Week
from routeb.scores.stored import current_score


@dataclass(frozen=True)
class Proposal:
    """One more week, for what some brands still owe."""

    kind: Week.Kind
    tests: list[str]
    fittings: list[Fitting]
    items: list[Item]

    @property
    def brands(self) -> list[str]:
        return brands_of(self.fittings)

    @property
    def lacking_evidence(self) -> list[date]:
        """The Mondays of weeks that need not be repeated if the lab supplies what they lack."""
        last = (item.attempts[-1] for item in self.items if item.attempts)
        return sorted({attempt.monday for attempt in last if attempt.verdict is Verdict.INCOMPLETE})


def propose_follow_ups(rotation: Rotation, tally: Tally | None = None) -> list[Proposal]:
    """Brands share a week only if they did in the rotation. What a week still to be scored will try is left out."""
    all_weeks = list(rotation.weeks.all())
    coming = {week: {each.combination for each in week.fittings} for week in all_weeks if not week.scores.exists()}
    tally = tally or tally_of(rotation)
    owed = [item for item in tally.items if item.state.needs_a_week and not _is_booked(item, coming)]
    groups = [brands_of(map(Fitting.load, week.planned)) for week in all_weeks if week.kind == Week.Kind.ROTATION]
    proposals = []
    # A week that was fitted with brands of several groups can only be repeated as it was.
    for brands in [*groups, *({each.fan_brand for each in _bench_for(item)} for item in owed)]:
        if items := [item for item in owed if all(each.fan_brand in brands for each in _bench_for(item))]:
            proposals.append(_proposal(rotation, items, {week.monday: week for week in all_weeks}))
            proposed = set(map(id, proposals[-1].items))
            owed = [item for item in owed if id(item) not in proposed]
    return proposals


@transaction.atomic
def schedule_follow_up(campaign: Campaign, brand: str, *, actor: Member, monday: date | None = None) -> Week:
    """Books the proposal that holds this brand, on the first free Monday unless one is given."""
    take_part(campaign, actor)
    require_progress(campaign, Progress.RUNNING)
    rotation = rotation_of(campaign)
    _require_current_scores(rotation)
    proposal = next((each for each in propose_follow_ups(rotation) if brand in each.brands), None)
    if proposal is None:
        raise Refused(_("Nothing of {brand} awaits a retest or a repeat.").of(brand=brand))
    monday = monday or first_free_start(rotation, [proposal.fittings])
    if any(attempt.monday >= monday for item in proposal.items for attempt in item.attempts):
        raise Refused(_("A retest or repeat comes after the week that it makes up for."))
    week = add_week(rotation, monday, proposal.fittings, proposal.kind, proposal.tests)
    action = "routeb.retest_booked" if week.kind == Week.Kind.RETEST else "routeb.repeat_booked"
    audit(campaign.order, action, actor=actor, monday=monday, modules=len(week.planned), tests=week.tests)
    send_schedule(rotation, _("Work order {number} has one more week"))
    return week


@transaction.atomic
def cancel_follow_up(week: Week, *, actor: Member, reason: str) -> None:
    take_part(week.campaign, actor)
    require_reason(reason)
    weeks.refresh(week)
    if week.kind == Week.Kind.ROTATION or week.confirmed_at:
        raise Refused(_("Only a retest or repeat that is not fitted yet can be cancelled."))
    audit(week.order, "routeb.week_cancelled", actor=actor, monday=week.monday, reason=reason)
    week.delete()
    send_schedule(week.rotation, _("The schedule of work order {number} has changed"), reason)


@transaction.atomic
def record_ruling(
    campaign: Campaign, subject: Sequence[str], *, actor: Member, party: str, reason: str, held_on: date, attendees: str
) -> Clarification:
    """`subject` is a `Combination`, or a test and a Monday for a packet rate. The last ruling counts."""
    take_part(campaign, actor)
    require_reason(reason)
    rotation = rotation_of(campaign)
    _require_current_scores(rotation)
    items = [item for item in tally_of(rotation).of(subject) if item.state_by_attempts is State.AWAITING_RULING]
    if not items:
        raise Refused(_("A clarification follows a failed retest, and this has not failed twice."))
    if party not in PARTIES or not attendees.strip():
        raise Refused(_("Say who attended, and whose fault it is."))
    if not items[0].attempts[-1].monday + timedelta(days=4) <= held_on <= timezone.localdate(timezone=rotation.zone):
        raise Refused(_("The clarification must lie between the retest and today."))
    facts = {"party": party, "reason": reason, "held_on": held_on, "attendees": attendees}
    clarification = rotation.clarifications.create(subject=list(subject), recorded_by=str(actor), **facts)
    entry = audit(campaign.order, "routeb.ruled", actor=actor, item=items[0].name, party=PARTIES[party], reason=reason)
    heading = _("Work order {number}: the lab has ruled").of(number=campaign.order.number)
    notify(campaign.order.vendor, heading, entry.sentence, path=rotation.get_absolute_url())
    return clarification


def _require_current_scores(rotation: Rotation) -> None:
    for week in rotation.weeks.all():
        if weeks.is_revealed(week) and not current_score(week):
            raise Refused(_("The week of {monday} is being scored.").of(monday=week.monday))


def _bench_for(item: Item) -> set[Combination]:
    return set(item.week.fitted.values()) if item.week else {Combination(*item.subject)}


def _is_booked(item: Item, coming: Mapping[Week, set[Combination]]) -> bool:
    return any(
        item.test in week.tests
        and _bench_for(item) <= combinations
        and (week.kind != Week.Kind.ROTATION or item.state is State.UNTESTED)
        for week, combinations in coming.items()
    )


def _proposal(rotation: Rotation, items: list[Item], by_monday: dict[date, Week]) -> Proposal:
    combinations = sorted({each for item in items for each in _bench_for(item)})
    try:
        fittings = fit(rotation.bench, combinations, _kept_fittings(items, by_monday))
    except Shortage:
        # A bench that was fitted unevenly leaves no room for more. The rest gets a week of its own.
        whole = next((item for item in items if item.week), items[0])
        fewer = [item for item in items if _bench_for(item) <= _bench_for(whole) and item.week in (None, whole.week)]
        return _proposal(rotation, fewer, by_monday)
    is_retest = any(item.state is State.AWAITING_RETEST for item in items)
    tests = [test for test in TESTS if any(item.test == test for item in items)]
    kind = Week.Kind.RETEST if is_retest else Week.Kind.REPEAT
    return Proposal(kind, tests, fittings, items)


def _kept_fittings(items: list[Item], by_monday: dict[date, Week]) -> list[Fitting]:
    """Each item's meter and FAN module as in its last attempt, unless another item has taken either."""
    places: dict[tuple[date, Combination], list[Fitting]] = defaultdict(list)
    for monday, week in by_monday.items():
        for fitting in week.fittings:
            places[monday, fitting.combination].append(fitting)
    kept: list[Fitting] = []
    taken: set[object] = set()
    for item in sorted((item for item in items if item.attempts), key=lambda item: item.week is None):
        monday, bench = item.attempts[-1].monday, _bench_for(item)
        for fitting in by_monday[monday].fittings if item.week else places[monday, Combination(*item.subject)]:
            is_wanted = item.week or fitting.combination not in taken
            if fitting.combination in bench and is_wanted and taken.isdisjoint((fitting.meter, fitting.fan)):
                kept.append(fitting)
                taken |= {fitting.meter, fitting.fan, fitting.combination}
    return kept
