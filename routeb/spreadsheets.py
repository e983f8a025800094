"""Exports as xlsx. Text is always written as text, so that no cell becomes a formula."""

import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.http import FileResponse

from certification.models import Organisation
from certification.pages import download
from certification.text import _, render
from routeb.judging.campaign import TITLES
from routeb.judging.findings import printable
from routeb.judging.terms import READING_TEST
from routeb.models import FanModule, Meter, Rotation
from routeb.presenting import STATES, ShownWeek
from routeb.standing import tally_of

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Rows = Iterable[Sequence[Any]]
_COUNTED = ("on_time", "late", "wrong", "unverified", "missing", "excluded")


def workbook_download(sheets: dict[str, Rows], name: str) -> FileResponse:
    """The first row of each sheet is its header."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                _fill(sheet.cell(number, column), value)
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
        for cells in sheet.columns:
            cells[0].font = Font(bold=True)
            width = max(len(str(cell.value or "")) for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = min(width + 4, 60)
    content = io.BytesIO()
    workbook.save(content)
    content.seek(0)
    return download(content, name, XLSX)


def _fill(cell: Any, value: Any) -> None:
    if value is None or isinstance(value, int | Decimal):
        cell.value = value
    else:
        cell.value = printable(" ".join(render(value).split()))
        cell.data_type, cell.number_format = "s", "@"


def bench_sheets(lab: Organisation) -> dict[str, Rows]:
    """In the columns that the import reads."""
    meters = [
        (each.number, each.model.name, each.panel, each.position, each.model.spelled_tolerance, each.model.maker)
        for each in Meter.objects.filter(lab=lab).select_related("model")
    ]
    fans = [
        (each.serial, each.model.brand, each.model.name, each.model.technology)
        for each in FanModule.objects.filter(lab=lab).select_related("model")
    ]
    return {
        "Meters": [("meter_id", "meter_model", "panel", "position", "tolerance", "maker"), *meters],
        "FAN modules": [("fan_serial", "fan_brand", "fan_model", "technology"), *fans],
    }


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
    yield *names, *figures, *TITLES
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
