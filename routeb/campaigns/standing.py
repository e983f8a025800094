"""A campaign as it stands: the latest score of each finished week, added up, and what keeps it from being signed."""

from certification.schemes import Standing
from certification.text import Text, _
from routeb import weeks
from routeb.judging.answers import Summary
from routeb.judging.campaign import JudgedWeek, Tally, add_up
from routeb.models import Rotation, Week
from routeb.scores.stored import current_score, open_flags


def tally_of(rotation: Rotation) -> Tally:
    """It rests on finished weeks alone, so the vendor may see all of it."""
    judged = [
        JudgedWeek(
            week.monday,
            {fitting.meter.id: fitting.combination for fitting in week.fittings},
            Summary.load(score.summary).tests,
            follow_up=week.kind != Week.Kind.ROTATION,
        )
        for week in rotation.weeks.exclude(confirmed_at=None)
        if (score := week.scores.last())
    ]
    return add_up(rotation.bench.combinations, judged, [row.ruling for row in rotation.clarifications.all()])


def standing_of(rotation: Rotation) -> Standing:
    tally = tally_of(rotation)
    return Standing(tally.verdict, tally.outcomes, all_blockers(rotation))


def all_blockers(rotation: Rotation) -> tuple[Text, ...]:
    return tuple(blocker for week in rotation.weeks.exclude(confirmed_at=None) for blocker in blockers_of(week))


def blockers_of(week: Week) -> list[Text]:
    terms = weeks.terms_of(week)
    if not current_score(week):
        running = not weeks.is_over(week, terms)
        sentence = (
            _("The week of {monday} is still running.") if running else _("The week of {monday} is being scored.")
        )
        if not running and week.campaign.is_outdated:
            sentence = _("The week of {monday} is scored once the campaign has been moved.")
        return [sentence.of(monday=week.monday)]
    counts = {
        _("Unanswered flags in the week of {monday}: {count}."): len(open_flags(week)),
        _("Downtime of the inbox in the week of {monday} is neither excluded nor explained."): len(
            weeks.open_downtime(week, terms)
        ),
        _("A capture of the week of {monday} cannot be read. Withdraw it."): week.captures.filter(
            withdrawn_at=None, problem__isnull=False
        ).count(),
    }
    return [sentence.of(monday=week.monday, count=count) for sentence, count in counts.items() if count]
