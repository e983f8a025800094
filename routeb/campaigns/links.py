"""Where a campaign's items and checks are shown."""

from collections.abc import Iterable

from certification.checks import Check, Outcome
from routeb.campaigns.standing import tally_of
from routeb.judging.bench import Combination
from routeb.judging.campaign import Item
from routeb.models import Rotation, Week


class ItemPages:
    """Where each item of a campaign leads: to its module in the week that decided it, or the week that will try it."""

    def __init__(self, all_weeks: Iterable[Week]) -> None:
        self._meters: dict[Week, dict[Combination | None, str]] = {
            week: {each.combination: each.meter.id for each in reversed(week.fittings)} for week in all_weeks
        }

    def of(self, item: Item) -> str | None:
        deciding = [each for each in item.standing_attempts if each.verdict is item.state.verdict]
        deciding = deciding or item.attempts[-1:]
        for week, meters in self._meters.items():
            if deciding and week.monday == deciding[0].monday:
                return week.path_to(meters.get(item.combination, ""))
            if item.combination in meters and not deciding:
                return week.get_absolute_url()
        return None


def page_of(rotation: Rotation, outcome: Outcome, check: Check | None) -> str:
    """Takes an outcome of the campaign, or a week's own result."""
    all_weeks = list(rotation.weeks.all())
    if week := next((week for week in all_weeks if outcome.id.endswith(week.monday.isoformat())), None):
        return week.path_to(check.id.partition("module:")[2] if check else "")
    items = (
        item for item in tally_of(rotation).items if check and (item.test, item.check_id) == (outcome.id, check.id)
    )
    item = next(items, None)
    return (item and ItemPages(all_weeks).of(item)) or rotation.get_absolute_url()
