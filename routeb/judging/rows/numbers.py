"""A register's value as people write it, read exactly or not at all."""

import re

from certification.text import _
from routeb.judging.findings import Unreadable, excerpt
from routeb.judging.registers import LONGEST_NUMBER, split_number
from routeb.judging.rows.fields import HALF_WIDTH

_PLAIN = re.compile(r"(\d*)([.,]?)(\d*)", re.ASCII)
_GROUPS = r"\d{1,3}(?P<mark>[.,'’ \u00a0\u2009\u202f])\d{3}(?:(?P=mark)\d{3})*"
_GROUPED = re.compile(rf"(?P<whole>{_GROUPS})(?!(?P=mark))(?P<point>[.,])(?P<fraction>\d+)", re.ASCII)
_GROUPED_ALONE = re.compile(_GROUPS, re.ASCII)
_NO_VALUE = re.compile(r"|-+|nan|#?n/?a|null|none", re.IGNORECASE)  # As exports mark a read that failed.
_EXPONENT = re.compile(r"[\d.,]+[eE][-+]?\d+")


def parse_number(text: str, column: str, commas_separate: bool, noted: set[str]) -> tuple[int, str]:
    """Millionths and tail. Departures from the format go into `noted`."""
    whole, _point, fraction = text.partition(".")
    if not (text.isascii() and whole.isdigit() and fraction.isdigit() and len(text) <= LONGEST_NUMBER):
        whole, fraction = digits_of(text, column, commas_separate, noted)
    if whole[0] == "0" and len(whole) > 1:
        noted.add("zero-padding")
    return split_number(whole, fraction)


def digits_of(written: str, column: str, commas_separate: bool, noted: set[str]) -> tuple[str, str]:
    text = written.translate(HALF_WIDTH)
    if text != written:
        noted.add("full-width")
    if text.startswith("+"):
        noted.add("number-spelling")
        text = text[1:]
    if len(text) > LONGEST_NUMBER:
        raise _why_not(text, column)
    if (plain := _PLAIN.fullmatch(text)) and (plain[1] or plain[3]) and not (commas_separate and plain[2] == ","):
        whole, point, fraction = plain.groups()
    elif grouped := _GROUPED.fullmatch(text):
        noted.add("thousands-mark")
        whole, point, fraction = grouped["whole"].replace(grouped["mark"], ""), grouped["point"], grouped["fraction"]
    else:
        raise _why_not(text, column)
    if point == ",":
        noted.add("decimal-comma")
    if point and not (whole and fraction):
        noted.add("number-spelling")
    return whole or "0", fraction


def _why_not(text: str, column: str) -> Unreadable:
    if _NO_VALUE.fullmatch(text):
        rule, cause = "empty-value", _("{column} has no value. A failed read must leave no row.")
    elif text[0] in "-−" and text[1:2].isdigit():
        rule, cause = "negative-value", _("{column} is negative ({text}), which a cumulative register never is.")
    elif len(text) > LONGEST_NUMBER:
        rule, cause = "bad-value", _("{column} is longer than {limit} characters: “{text}”.")
    elif _EXPONENT.fullmatch(text):
        rule, cause = "exponent", _("{column} has an exponent ({text}). Write all its digits.")
    elif _GROUPED_ALONE.fullmatch(text) or re.fullmatch(r"\d+,\d+", text):
        rule, cause = "ambiguous-value", _("{column} is ambiguous: “{text}” may hold a decimal or a thousands mark.")
    else:
        rule, cause = "bad-value", _("{column} is not a number: “{text}”.")
    return Unreadable(rule, cause.of(column=column, text=excerpt(text), limit=LONGEST_NUMBER))
