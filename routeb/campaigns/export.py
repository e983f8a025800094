"""The sheets of a campaign's xlsx export."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from certification.pages.spreadsheets import Rows
from certification.text import _
from routeb.campaigns.standing import tally_of
from routeb.judging.terms import READING_TEST, TEST_TITLES
from routeb.models import Rotation
from routeb.scores.shown import STATES, ShownWeek

_COUNTED = ("on_time", "late", "wrong", "unverified", "missing", "excluded")


def result_sheets(rotation: Rotation, for_vendor: bool) -> dict[str, Rows]:
    shown = [each for week in rotation.weeks.all() if (each := ShownWeek.of(week, for_vendor))]
    return {
        str(_("Standing")): _standing(rotation),
        str(_("Modules")): _modules(shown),
        str(_("Packet rate")): _packets(shown),
        str(_("Flags")): _flags(shown),
    }


def _standing(rotation: Rotation) -> Iterator[Sequence[Any]]:
    yield _("Item"), _("Test"), _("Standing"), _("Attempts")
    for item in tally_of(rotation).items:
        yield item.name, item.test, item.state.label, list(item.check().notes)


def _modules(shown: Sequence[ShownWeek]) -> Iterator[Sequence[Any]]:
    names = (_("Week of"), _("Basis"), _("Meter"), _("Module"), _("Meter model"), _("FAN model"), _("FAN module"))
    figures = (
        _("Successes"),
        _("Minutes"),
        _("Rate, %"),
        _("On time only, %"),
        _("With late, %"),
        *(STATES[key] for key in _COUNTED),
    )
    yield *names, *figures, *TEST_TITLES
    for each in shown:
        basis = _("Rows received") if each.is_blind else _("Final") if each.summary else _("Running")
        for module in each.modules:
            fitting, reading = module.fitting, module.reading if READING_TEST in each.week.tests else {}
            unknown = ("wrong", "unverified") if each.is_blind else ()
            yield (
                *(each.week.monday.isoformat(), basis, module.meter, module.serial),
                *(fitting.meter.model, fitting.combination.fan, fitting.fan.serial),
                *(reading.get("successes"), reading.get("so_far")),
                *(reading.get(rate) and Decimal(reading[rate]) for rate in ("rate", "rate_on_time", "rate_with_late")),
                *(None if key in unknown else reading.get(key) for key in _COUNTED),
                *(verdict and verdict.label for verdict in (module.reading_verdict, module.cut_verdict)),
            )


def _packets(shown: Sequence[ShownWeek]) -> Iterator[Sequence[Any]]:
    peaks = (_("Peak in a calendar second"), _("Peak in a sliding second"))
    yield _("Week of"), _("Test"), *peaks, _("Seconds over the limit")
    for each in shown:
        for test in each.week.tests:
            scored = each.test(test)
            figures = (scored["peak_packets_per_second"], scored["peak_packets_per_sliding_second"])
            yield each.week.monday.isoformat(), test, *figures, scored["packet_rate"]["seconds_over"]


def _flags(shown: Sequence[ShownWeek]) -> Iterator[Sequence[Any]]:
    yield _("Week of"), _("Test"), _("Flag"), _("Meter"), _("What was seen"), _("Answer"), _("Answered by")
    for each in shown:
        for group in each.flags:
            for subject, message, answer in group.cases:
                said = (answer.text, answer.by) if answer else ()
                yield each.week.monday.isoformat(), group.test, group.title, subject, message, *said
