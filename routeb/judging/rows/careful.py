"""The reader that defines what a file means: one line at a time, in every spelling, with a cause for each loss."""

import re
from array import array
from collections.abc import Iterable
from datetime import tzinfo

import numpy as np

from certification.text import _
from routeb.judging.findings import Finding, Unreadable
from routeb.judging.registers import NAMES
from routeb.judging.rows.fields import HALF_WIDTH, split_fields, without_trailing_blanks
from routeb.judging.rows.header import DATE, PRESCRIBED, Header, count_numeric
from routeb.judging.rows.lines import decode_lines
from routeb.judging.rows.numbers import parse_number
from routeb.judging.rows.readings import HEIGHT, NO_ROWS, Readings
from routeb.judging.rows.spellings import format_finding, in_order
from routeb.judging.rows.stamps import parse_minute

MOST_LISTED = 1000  # Unreadable rows of one file that get a finding each. The rest are counted in one more.
LONGEST_METER_ID = 100
_STARTS_AS_A_ROW = re.compile(r"\d{4}\D?\d\d?\D?\d\d?\D?\d\d?:?\d\d[-+\d:.Z]*|[-/.\d]{6,10}[ _T]\d\d?:\d\d[\d:]*")


def read_carefully(data: bytes, zone: tzinfo) -> Readings:
    try:
        lines, rules = decode_lines(data)
    except Unreadable as problem:
        return Readings((), NO_ROWS, (Finding(problem.rule, problem.cause, unreadable=True),))
    reader = RowReader(zone)
    for number, line in enumerate(lines, 1):
        reader.read_line(number, line)
    return reader.finish(rules)


class RowReader:
    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self.layout = PRESCRIBED
        self._header: Header | None = None  # Until a row follows it.
        self._cells = array("q")
        self._tails: dict[int, list[str]] = {}
        self._meters: dict[str, int] = {}
        self._latest: dict[int, int] = {}
        self._titles: set[tuple[str, ...]] = set()
        self._spellings: dict[str, list[int]] = {}  # The first line and the number of lines, by rule.
        self._lost: list[Finding] = []
        self._lost_count = 0

    def read_line(self, number: int, line: str) -> None:
        noted: set[str] = set()
        try:
            fields, separator = split_fields(line, self.layout.width, noted) if line else ([], ";")
        except Unreadable as problem:
            fields = []
            if problem.rule == "open-quote":  # A title may hold a lone one, as for inches.
                fields = split_fields(line.replace('"', " "), self.layout.width, noted)[0]
            self._take_as_heading_or_lose(number, without_trailing_blanks(fields), problem)
        else:
            self.read_fields(number, fields, noted, commas_separate=separator == ",")

    def read_fields(self, number: int, fields: list[str], noted: set[str], commas_separate: bool = False) -> None:
        filled = without_trailing_blanks(fields)
        if not filled:
            self._note(number, ["blank-row"])
            return
        try:
            self._add_row(number, fields, len(filled), noted, commas_separate)
        except Unreadable as problem:
            self._take_as_heading_or_lose(number, filled, problem)
        else:
            self._header = None
            self._note(number, noted)

    def finish(self, file_rules: Iterable[str] = ()) -> Readings:
        findings = [format_finding(rule, None) for rule in file_rules]
        findings += [format_finding(rule, line, count) for rule, (line, count) in self._spellings.items()]
        findings += self._lost[:MOST_LISTED]
        if self._lost_count > MOST_LISTED:
            rest = self._lost_count - MOST_LISTED
            message = _("{count} more rows from this line on cannot be read.").of(count=rest)
            findings.append(Finding("more-unreadable", message, self._lost[-1].line, rest, unreadable=True))
        if not self._cells and not self._lost:
            findings.append(Finding("no-rows", _("The file holds no readings."), unreadable=bool(self._titles)))
        table = np.array(self._cells, np.int64).reshape(-1, HEIGHT).T
        tails = None
        if self._tails:
            written = np.array(list(self._tails.values()), np.bytes_).T
            tails = np.zeros((len(NAMES), table.shape[1]), written.dtype)
            tails[:, list(self._tails)] = written
        return Readings(tuple(self._meters), table, in_order(findings), tails)

    def _add_row(self, number: int, fields: list[str], filled: int, noted: set[str], commas_separate: bool) -> None:
        stamp, meter, *written = self._cells_of(fields, filled, noted)
        minute, rules = parse_minute(stamp, self.zone)
        if not meter or len(meter) > LONGEST_METER_ID:
            cause = _("The meter id is empty, or longer than {limit} characters.")
            raise Unreadable("bad-meter", cause.of(limit=LONGEST_METER_ID))
        if not meter.isascii() and (narrow := meter.translate(HALF_WIDTH)) != meter:
            noted.add("full-width")
            meter = narrow
        values = [parse_number(text, name, commas_separate, noted) for text, name in zip(written, NAMES, strict=True)]
        (sell, sell_tail), (buy, buy_tail), (reactive, reactive_tail) = values
        if sell_tail or buy_tail or reactive_tail:
            self._tails[len(self._cells) // HEIGHT] = [sell_tail, buy_tail, reactive_tail]
        position = self._meters.setdefault(meter, len(self._meters))
        if minute < self._latest.get(position, minute):
            noted.add("row-order")
        self._latest[position] = minute
        noted |= rules
        self._cells.extend((minute, position, number, sell, buy, reactive))

    def _cells_of(self, fields: list[str], filled: int, noted: set[str]) -> list[str]:
        layout = self.layout
        if layout.columns is None:
            cause = _("The header does not make clear which column is which. Name them {names}.")
            raise Unreadable("ambiguous-header", cause.of(names="time;MeterID;kwh_sell;kwh_buy;kvarh"))
        if filled > layout.width:
            cause = _("The row has {found} columns, and no header explains more than {expected}.")
            raise Unreadable("extra-column", cause.of(found=filled, expected=layout.width))
        if len(fields) <= max(*layout.columns, layout.date or 0):
            cause = _("The row has only {found} of {expected} columns.")
            raise Unreadable("missing-column", cause.of(found=len(fields), expected=layout.width))
        if len(fields) > layout.width:
            noted.add("trailing-separator")
        cells = [fields[column] for column in layout.columns]
        if layout.date is not None and not DATE.match(cells[0]):
            cells[0] = f"{fields[layout.date].removesuffix(' 00:00:00')} {cells[0]}"
        return cells

    def _take_as_heading_or_lose(self, number: int, fields: list[str], problem: Unreadable) -> None:
        if fields and (rule := self._heading_rule(fields)):
            self._note(number, [rule])
        else:
            self._header = None
            self._lose(number, problem)

    def _heading_rule(self, fields: list[str]) -> str | None:
        """What a line that is no row is instead, if anything. A header takes effect here."""
        if header := Header.read(fields):
            self._header = header.under(self._header)
            self.layout = self._header.layout
            return "header" if self.layout == PRESCRIBED else "column-order"
        at_the_top = not self._cells and not self._lost
        resembles_a_row = _STARTS_AS_A_ROW.fullmatch(fields[0]) or count_numeric(fields) > 2
        if fields[0].startswith("#") or tuple(fields) in self._titles or (at_the_top and not resembles_a_row):
            self._titles.add(tuple(fields))
            return "title"
        return None

    def _note(self, number: int, rules: Iterable[str]) -> None:
        for rule in rules:
            self._spellings.setdefault(rule, [number, 0])[1] += 1

    def _lose(self, number: int, problem: Unreadable) -> None:
        self._lost_count += 1
        if len(self._lost) <= MOST_LISTED:
            self._lost.append(Finding(problem.rule, problem.cause, number, unreadable=True))
