"""The five verdicts, and how several add up to one."""

from collections.abc import Iterable
from enum import StrEnum

from certification.text import Text, _


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    SKIPPED = "skipped"  # Does not apply.
    INCOMPLETE = "incomplete"  # Evidence or an operator's answer is missing.
    ERROR = "error"  # The lab or this software failed.

    @property
    def label(self) -> Text:
        return _LABELS[self]


_LABELS = {
    Verdict.PASS: _("Pass"),
    Verdict.FAIL: _("Fail"),
    Verdict.SKIPPED: _("Skipped"),
    Verdict.INCOMPLETE: _("Incomplete"),
    Verdict.ERROR: _("Lab error"),
}


def combine(verdicts: Iterable[Verdict | str]) -> Verdict:
    """The verdict of a whole. Nothing passes by default: with no part passed, it is incomplete."""
    seen = {Verdict(verdict) for verdict in verdicts}
    for verdict in (Verdict.FAIL, Verdict.ERROR, Verdict.INCOMPLETE, Verdict.PASS):
        if verdict in seen:
            return verdict
    return Verdict.INCOMPLETE
