"""For every table of Route B: a line's separator, its bare fields, and which columns a header's fields name."""

import csv
import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from certification.text import _
from routeb.judging.findings import Unreadable

LONGEST_LINE = 4096
SEPARATORS = (";", "；", "\t", "，", ",", "|")
# Beside spaces: byte-order marks of appended files, zero-width spaces, NUL padding and DOS's end-of-file mark.
PADDING = " \t\u00a0\u2009\u202f\u3000\ufeff\u200b\u200e\u200f\0\x1a"
HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}
_ONE_SPELLING = HALF_WIDTH | {ord("錶"): ord("表")}  # Taiwan writes a meter with either.
_WRAPPERS = {
    '"': ('"', "quotes"),
    "'": ("'", "quotes"),
    "“": ("”", "quotes"),
    "‘": ("’", "quotes"),
    "<": (">", "angle-brackets"),
    "＜": ("＞", "angle-brackets"),
}
_SPACED_FIELD = 2  # The prescribed row itself has a space before its first value.

Name = TypeVar("Name")


def split_fields(line: str, width: int, noted: set[str]) -> tuple[list[str], str]:
    """The fields and their separator. `width` is how many are expected; departures from the format go into `noted`."""
    if len(line) > LONGEST_LINE:
        line = line.strip(PADDING)
        noted.add("spaces")
    if len(line) > LONGEST_LINE:
        raise Unreadable("line-too-long", _("The line is longer than {limit} characters.").of(limit=LONGEST_LINE))
    if "；" in line:
        noted.add("separator")
        line = line.replace("；", ";")
    if "，" in line and line.count("，") < width - 1:
        noted.add("full-width")
        line = line.replace("，", ",")
    separator = separator_of(line, width)
    if separator != ";":
        noted.add("separator")
    fields = _split(line, separator, noted)
    if len(fields) == 1 and '"' in line and fields[0].count(separator) >= width - 1:
        # A spreadsheet that took the whole row for one cell has quoted it.
        fields = _split(fields[0], separator, noted)
    return [unwrap(field, position, noted) for position, field in enumerate(fields)], separator


def separator_of(line: str, width: int) -> str:
    for separator in SEPARATORS:
        if line.count(separator) >= width - 1:
            return separator
    # Too few of any. A semicolon is never part of a value, as a comma may be.
    return next((separator for separator in SEPARATORS if separator in line.strip(PADDING)), ";")


def column_names(fields: Iterable[str], patterns: Mapping[Name, str]) -> list[Name | None]:
    """For each field, the first name whose pattern fits it, in lower case and without spaces or punctuation."""
    words = [re.sub(r"[\W_]", "", field.translate(_ONE_SPELLING).casefold()) if field else "" for field in fields]
    names = {word: next((name for name in patterns if re.fullmatch(patterns[name], word)), None) for word in set(words)}
    return [names[word] for word in words]


def without_trailing_blanks(fields: list[str]) -> list[str]:
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]


def _split(line: str, separator: str, noted: set[str]) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    noted.add("quotes")
    if line.count('"') % 2:
        raise Unreadable("open-quote", _("A quotation mark is not closed."))
    try:
        return next(csv.reader([line.lstrip("\ufeff")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise Unreadable("open-quote", _("A quotation mark is not closed.")) from None


def unwrap(field: str, position: int, noted: set[str]) -> str:
    bare = field.strip(PADDING)
    if bare != field and (position != _SPACED_FIELD or field != " " + bare):
        noted.add("spaces")
    if bare.startswith('="'):  # A spreadsheet's way of keeping leading zeros.
        bare = bare[1:]
    while len(bare) > 1 and bare[0] in _WRAPPERS and bare[-1] == _WRAPPERS[bare[0]][0]:
        noted.add(_WRAPPERS[bare[0]][1])
        bare = bare[1:-1].strip(PADDING)
    if bare.startswith("'") and bare[1:2].isdigit():  # And another.
        noted.add("quotes")
        return bare[1:]
    return bare
