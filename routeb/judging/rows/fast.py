"""Reads many well-formed files at once with numpy. It declines any that it cannot read as the careful reader does.

With every digit turned into 0 and every letter into a, a week's lines have only a few shapes. Each shape is checked
once, and says at which offsets the digits of all its lines stand.
"""

import codecs
import re
import string
from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from routeb.judging.findings import Finding, Unreadable
from routeb.judging.registers import PLACES, WHOLE_DIGITS, Integers, Mask
from routeb.judging.rows.careful import RowReader
from routeb.judging.rows.lines import MOST_LINES, NOT_TEXT
from routeb.judging.rows.readings import HEIGHT, LINE, METER, MINUTE, VALUES, Readings
from routeb.judging.rows.spellings import format_finding, in_order
from routeb.judging.rows.stamps import parse_minute

_TO_SHAPE = bytes.maketrans((string.digits + string.ascii_letters).encode(), b"0" * 10 + b"a" * 52)
_VALUE = rb"(0{1,%d})(?:\.(0{1,%d}))?" % (WHOLE_DIGITS, PLACES)
_ROW = re.compile(rb"0{8}_00:00;([0a][-0a_.]{0,39}); ?%b;%b;%b" % (_VALUE, _VALUE, _VALUE))
_STARTS_WITH_A_STAMP = re.compile(rb"\d{8}_")
_HOUR_DIGITS = (0, 1, 2, 3, 4, 5, 6, 7, 9, 10)
_MINUTE_DIGITS = (12, 13)
_MOST_SHAPES = 4096  # Beyond this many, the lines are no rows, and numpy would only be slower.
_LONGEST_HEADER = 1000
_NO_SUCH_HOUR = -(2**62)


def read_quickly(files: Sequence[bytes], zone: tzinfo) -> list[Readings | None]:
    bodies, first_lines, findings = zip(*(_body_of(data, zone) for data in files), strict=True)
    letters = np.frombuffer(b"".join(bodies), np.uint8)
    kinds, kind = _shapes_of(bodies)
    lengths = np.array([len(shape) + 1 for shape in kinds]).take(kind)
    starts = lengths.cumsum() - lengths
    bounds = starts.searchsorted(np.cumsum([0, *map(len, bodies)]))

    table = np.zeros((HEIGHT, len(kind)), np.int64)
    sound = np.zeros(len(kind), bool)
    meters: dict[bytes, int] = defaultdict(count().__next__)
    by_kind = (
        np.split(kind.argsort(kind="stable"), np.bincount(kind).cumsum()[:-1]) if len(kinds) < _MOST_SHAPES else []
    )
    for shape, lines in zip(kinds, by_kind, strict=False):
        if row := _ROW.fullmatch(shape):
            block = sliding_window_view(letters, len(shape))[starts[lines]]
            read, sound[lines] = _read_block(block, row, meters, zone)
            for whole, part in zip(table, read, strict=True):  # Twice as quick as one assignment to all rows.
                whole[lines] = part
    table[LINE] = np.arange(len(kind)) + np.repeat(np.array(first_lines) - bounds[:-1], np.diff(bounds))
    return _split_by_file(table, sound, bounds, [meter.decode() for meter in meters], findings)


def _shapes_of(bodies: Sequence[bytes]) -> tuple[dict[bytes, int], NDArray[np.int32]]:
    """A number for each shape, and the number of each line's."""
    kinds: dict[bytes, int] = defaultdict(count().__next__)
    numbers: list[int] = []
    repeats: list[int] = []
    for body in bodies:
        shapes = body.translate(_TO_SHAPE)
        first = shapes[: shapes.index(b"\n") + 1]
        if shapes == first * (lines := len(shapes) // len(first)):  # As in most files, all lines have one shape.
            numbers.append(kinds[first[:-1]])
            repeats.append(lines)
        else:
            numbers += map(kinds.__getitem__, shapes[:-1].split(b"\n"))
            repeats += [1] * (len(numbers) - len(repeats))
    return kinds, np.array(numbers, np.int32).repeat(repeats)


def _body_of(data: bytes, zone: tzinfo) -> tuple[bytes, int, tuple[Finding, ...]]:
    """The rows alone, each ending in LF; the number of the first; and the findings about what was taken away."""
    has_bom, has_crlf, header = data.startswith(codecs.BOM_UTF8), b"\r" in data, None
    if has_bom:
        data = data[len(codecs.BOM_UTF8) :]
    if has_crlf:
        data = data.replace(b"\r\n", b"\n")
    if not _STARTS_WITH_A_STAMP.match(data):
        header, _newline, data = data.partition(b"\n")
    findings = _findings_of(has_bom, has_crlf, header, zone) if len(header or b"") < _LONGEST_HEADER else None
    if findings is None or (len(data) > MOST_LINES and data.count(b"\n") >= MOST_LINES - 2):
        return b"\n", 1, ()  # A blank line fits no shape, so the file is declined.
    return (data if data.endswith(b"\n") else data + b"\n"), (1 if header is None else 2), findings


@lru_cache(maxsize=256)
def _findings_of(has_bom: bool, has_crlf: bool, header: bytes | None, zone: tzinfo) -> tuple[Finding, ...] | None:
    """None where the first line is neither a row nor a header that leaves the columns as prescribed."""
    findings = [format_finding(rule, None) for rule, found in (("bom", has_bom), ("line-ends", has_crlf)) if found]
    if header is not None:
        line = header.decode(errors="replace")
        if not line.replace("\t", "").isprintable() or "\ufffd" in line or header.startswith(tuple(NOT_TEXT)):
            return None
        reader = RowReader(zone)
        reader.read_line(1, line)
        about_the_line = [finding for finding in reader.finish().findings if finding.rule != "no-rows"]
        if [finding.rule for finding in about_the_line] not in (["header"], ["title"]):
            return None
        findings += about_the_line
    return in_order(findings)


def _read_block(
    block: NDArray[np.uint8], row: re.Match[bytes], meters: dict[bytes, int], zone: tzinfo
) -> tuple[Integers, Mask]:
    """Reads lines of one shape. Also says which are sound: a real time, and no zero padding."""
    digits = np.ascontiguousarray(block.T) & np.uint8(0x0F)
    table = np.empty((HEIGHT, len(block)), np.int64)
    hours, lengths = _runs(_number(digits, _HOUR_DIGITS))
    hour_starts = np.repeat([_start_of_hour(hour, zone) for hour in hours.tolist()], lengths)
    minutes = _number(digits, _MINUTE_DIGITS)
    table[MINUTE] = hour_starts + minutes
    sound = (hour_starts != _NO_SUCH_HOUR) & (minutes < 60)
    ids, lengths = _runs(np.ascontiguousarray(block[:, row.start(1) : row.end(1)]).view(f"S{len(row[1])}").ravel())
    table[METER] = np.repeat([meters[meter] for meter in ids.tolist()], lengths)
    for register, group in enumerate((2, 4, 6)):
        whole, fraction = range(*row.span(group)), range(*row.span(group + 1))
        table[VALUES][register] = _number(digits, [*whole, *fraction]) * 10 ** (PLACES - len(fraction))
        if len(whole) > 1:
            sound &= digits[whole[0]] != 0
    return table, sound


def _number(digits: NDArray[np.uint8], offsets: Sequence[int]) -> Integers:
    total = digits[offsets[0]].astype(np.int32 if len(offsets) < 10 else np.int64)
    for offset in offsets[1:]:
        total *= 10
        total += digits[offset]
    return total.astype(np.int64, copy=False)


def _runs(values: NDArray[np.generic]) -> tuple[NDArray[np.generic], Integers]:
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    return values[edges[:-1]], edges[1:] - edges[:-1]


@lru_cache(maxsize=4096)
def _start_of_hour(hour: int, zone: tzinfo) -> int:
    written = f"{hour // 100:08}_{hour % 100:02}"
    try:
        first, last = parse_minute(f"{written}:00", zone)[0], parse_minute(f"{written}:59", zone)[0]
    except Unreadable:
        return _NO_SUCH_HOUR
    return first if last == first + 59 else _NO_SUCH_HOUR  # The zone's offset may change within the hour.


def _split_by_file(
    table: Integers, sound: Mask, bounds: Integers, ids: list[str], findings: Sequence[tuple[Finding, ...]]
) -> list[Readings | None]:
    firsts = bounds[:-1]
    meter = table[METER].copy()
    other_meter = np.diff(meter, prepend=0) != 0
    backwards = np.diff(table[MINUTE], prepend=0) < 0
    other_meter[firsts] = backwards[firsts] = False
    declined = np.logical_or.reduceat(~sound, firsts).tolist()
    irregular = np.logical_or.reduceat(other_meter | backwards, firsts).tolist()
    table[METER] = 0
    results: list[Readings | None] = []
    spans = zip(firsts.tolist(), bounds[1:].tolist(), meter[firsts].tolist(), strict=True)
    for file, (start, end, first_meter) in enumerate(spans):
        if declined[file]:
            results.append(None)
        elif irregular[file]:
            results.append(_mixed_file(table[:, start:end], meter[start:end], ids, findings[file]))
        else:
            results.append(Readings((ids[first_meter],), table[:, start:end], findings[file]))
    return results


def _mixed_file(table: Integers, meter: Integers, ids: list[str], findings: tuple[Finding, ...]) -> Readings:
    """A file with several meters, or with rows out of order."""
    present = list(dict.fromkeys(meter.tolist()))
    position = np.zeros(len(ids), np.int64)
    position[present] = range(len(present))
    table[METER] = position[meter]
    order = meter.argsort(kind="stable")
    lines = table[LINE, order[1:]][(np.diff(meter[order]) == 0) & (np.diff(table[MINUTE, order]) < 0)]
    if len(lines):
        findings = in_order([*findings, format_finding("row-order", int(lines.min()), len(lines))])
    return Readings(tuple(ids[index] for index in present), table, findings)
