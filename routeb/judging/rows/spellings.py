"""Departures from the prescribed format that cost no row."""

from certification.text import _
from routeb.judging.findings import Finding

MESSAGES = {
    "bom": _("The file starts with a byte-order mark."),
    "utf-16": _("The file is saved as UTF-16 or UTF-32, not as plain text."),
    "legacy-encoding": _("The text is in Big5 or another legacy encoding."),
    "line-ends": _("Lines end with CRLF or CR, not with LF alone."),
    "title": _("A title or comment stands among the rows."),
    "header": _("The file has a header."),
    "column-order": _("The header names other columns or another order, and was followed."),
    "blank-row": _("A row is blank."),
    "spaces": _("There are spaces or padding around a field."),
    "trailing-separator": _("A row ends with a separator."),
    "quotes": _("A field is in quotes."),
    "separator": _("Fields are not separated by plain semicolons."),
    "full-width": _("A row has full-width characters."),
    "decimal-comma": _("A value has a decimal comma."),
    "thousands-mark": _("A value has thousands marks."),
    "zero-padding": _("A value is padded with leading zeros."),
    "number-spelling": _("A value has a plus sign, or no digit on one side of its decimal mark."),
    "angle-brackets": _("A field is in angle brackets, which only mark placeholders in the format."),
    "stamp-spelling": _("A time is not written as YYYYMMDD_HH:MM."),
    "stamp-seconds": _("A time has seconds, which are dropped."),
    "stamp-zone": _("A time names a zone, and was converted to the lab's."),
    "stamp-24": _("A time is written as 24:00, and was read as 00:00 of the next day."),
    "row-order": _("A meter's rows are not in order of time."),
}


def format_finding(rule: str, line: int | None, count: int = 1) -> Finding:
    return Finding(rule, MESSAGES[rule], line, count)


def in_order(findings: list[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: (finding.line or 0, finding.rule)))
