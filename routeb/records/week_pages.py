"""One week in a report's appendix: its heat map, each module's figures, and the flags with their answers."""

from collections.abc import Iterator

from certification.reports.blocks import Band, Block, Bullets, Cell, Column, Heading, HeatMap, Shade, Table
from certification.text import Text, Value, _
from certification.verdicts import Verdict
from routeb.judging.terms import CUT_TEST, READING_TEST
from routeb.scores.shown import STATES, ModuleLine, ShownWeek, hour_start

KINDS = {"rotation": _("Rotation"), "retest": _("Retest"), "repeat": _("Repeat")}
_COLOURS = {
    "on_time": "#bfe3cb",
    "late": "#7fb2e5",
    "unverified": "#a78bda",
    "gaps": "#f6d98a",
    "missing": "#e08a1e",
    "wrong": "#a82019",
    "excluded": "#8795a1",
}
_COUNTED = {"late": 0.8, "wrong": 1, "unverified": 1.45, "missing": 1.1}  # With the widths of their columns.


def week_blocks(shown: ShownWeek) -> Iterator[Block]:
    week, modules = shown.week, shown.modules
    title = _("Week of {monday}: {kind}, {brands}").of(monday=week.monday, kind=KINDS[week.kind], brands=week.brands)
    yield Heading(title)
    columns = [Column(_("Meter and module"), 1.7), Column(_("Combination"), 2.2)]
    if READING_TEST in week.tests:
        yield _heat_map(shown)
        columns += [Column(_("Rate"), 1.5, "right"), Column(_("On time; with late"), 1.3, "right")]
        columns += [
            *(Column(STATES[state], width, "right") for state, width in _COUNTED.items()),
            Column(READING_TEST, 1.6, "center"),
        ]
    if CUT_TEST in week.tests:
        columns.append(Column(CUT_TEST, 1.6, "center"))
    rows = [list(_row(module, one_brand=len(week.brands) == 1)) for module in modules]
    # The band repeats on each page, where one week's table would look like any other's.
    yield Table(columns, [Band(title), *rows], dense=True)
    if answers := list(_answers(shown)):
        yield Heading(_("Flags and their answers"), level=2)
        yield Bullets(answers)


def _heat_map(shown: ShownWeek) -> HeatMap:
    rows = [(module.meter, [list(_COLOURS).index(shade) for shade in module.shades]) for module in shown.modules]
    starts = [hour_start(shown.week, hour) for hour in range(len(rows[0][1]))]
    labels = [f"{start:%m-%d %H:%M}" if start.hour % 12 == 0 else "" for start in starts]
    return HeatMap(labels, rows, [Shade(STATES[state], colour) for state, colour in _COLOURS.items()])


def _row(module: ModuleLine, one_brand: bool) -> Iterator["Value | Verdict | Cell"]:
    reading, fitted = module.reading, module.fitting.combination
    yield Cell([module.meter, module.serial] if module.serial else [module.meter])
    yield f"{fitted.meter_model} × {fitted.fan_model}" if one_brand else str(fitted)  # The band names the brand.
    if module.reading_verdict:
        yield Cell([_percent(reading["rate"]), f"{reading['successes']} / {reading['expected']}"])
        yield Cell([_percent(reading["rate_on_time"]), _percent(reading["rate_with_late"])])
        yield from (reading[state] for state in _COUNTED)
        yield module.reading_verdict
    if module.cut_verdict:
        yield module.cut_verdict


def _percent(rate: str | None) -> str:
    return f"{rate}%" if rate else "—"


def _answers(shown: ShownWeek) -> Iterator[Text]:
    for group in shown.flags:
        for answer, subjects in group.answers:
            failed = [meter for meter in answer.failed if meter in subjects or "" in subjects]
            sentence = (
                _("{test}, {flag} ({meters}). {by} failed {failed}: {text}")
                if failed
                else _("{test}, {flag} ({meters}). {by} answered: {text}")
            )
            meters = [subject or _("the whole bench") for subject in subjects]
            yield sentence.of(
                test=group.test, flag=group.title, meters=meters, by=answer.by, failed=failed, text=answer.text
            )
