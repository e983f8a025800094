"""The lab's small CSV tables, such as arrivals and packet counts, with the same tolerance for ways of saving."""

import re
import string
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta, tzinfo

from certification.text import _
from routeb.judging.findings import Unreadable, UnusableFile, excerpt
from routeb.judging.rows.fields import column_names, split_fields, without_trailing_blanks
from routeb.judging.rows.lines import decode_lines
from routeb.judging.rows.stamps import EPOCH, parse_moment

_ISO = re.compile(r"2\d{3}-\d\d-\d\dT[0-2]\d:\d\d:\d\d(?:\.\d{1,6})?(?:Z|[-+]\d\d:\d\d)", re.ASCII)
_UNIX = re.compile(r"(\d{9,10})(?:[.,](\d+))?", re.ASCII)
_PLAIN_BYTES = (string.ascii_letters + string.digits + "-+_;/.:\r\n").encode()
MOST_TABLE_LINES = 5_000_000  # A little more than 64 MiB of counts has.
_MOST_TITLE_LINES = 20


def read_table(
    data: bytes, name: str, columns: Mapping[str, str], is_row: Callable[[list[str]], bool]
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and its cells in the order of `columns`, of which the first two are required.

    `columns` maps each name to a pattern for its spellings in a header. Without a header they stand in that order.
    `is_row` tells a first row from a title.
    """
    number = None
    try:
        lines = decode_lines(data, MOST_TABLE_LINES)[0]
        order: list[int | None] = list(range(len(columns)))
        titles: list[int] = []
        width, header, started = len(columns), None, False
        is_plain = not data.translate(None, _PLAIN_BYTES)
        for number, line in enumerate(lines, 1):
            fields = line.split(";") if is_plain else split_fields(line, 2, set())[0]
            if not fields[-1]:
                fields = without_trailing_blanks(fields)
            if not fields or fields == header or (fields[0].startswith("#") and not is_row(fields)):
                continue
            if not started:
                names = column_names(fields, columns)
                if set(list(columns)[:2]) <= set(names):
                    order = [names.index(column) if column in names else None for column in columns]
                    width, header, started = len(fields), fields, True
                    continue
                if not is_row(fields) and len(titles) < _MOST_TITLE_LINES:
                    titles.append(number)
                    continue
                started = True
            if len(fields) > width:
                cause = _("The row has {found} columns, and no header explains more than {expected}.")
                raise Unreadable("extra-column", cause.of(found=len(fields), expected=width))
            yield number, [fields[column] if column is not None and column < len(fields) else "" for column in order]
        if titles and not started:
            raise UnusableFile(
                name, _("Expected the columns {names}.").of(names=";".join(list(columns)[:2])), titles[0]
            )
    except Unreadable as problem:
        raise UnusableFile(name, problem.cause, number) from None


def parse_instant(text: str, zone: tzinfo) -> datetime:
    """A time to the second or better: ISO 8601, another year-first spelling, or Unix seconds."""
    if _ISO.fullmatch(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass  # 24:00, or no such day: the general parser knows which.
    if unix := _UNIX.fullmatch(text):
        return EPOCH + timedelta(seconds=int(unix[1]), microseconds=int((unix[2] or "")[:6].ljust(6, "0")))
    if text.isdigit() and len(text) != len("YYYYMMDDHHMMSS"):
        raise Unreadable("bad-stamp", _("“{text}” is neither ISO 8601 nor Unix seconds.").of(text=excerpt(text)))
    return parse_moment(text, zone)[0]
