import json
from decimal import Decimal

import pytest

from certification.checks import Check, Outcome
from certification.text import _, dump, load
from certification.verdicts import Verdict, combine


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        ([], "incomplete"),
        (["skipped"], "incomplete"),
        (["pass", "skipped"], "pass"),
        (["pass", "incomplete"], "incomplete"),
        (["pass", "incomplete", "error"], "error"),
        (["pass", "incomplete", "error", "fail"], "fail"),
    ],
)
def test_the_worst_part_decides_and_nothing_passes_by_default(parts, whole):
    assert combine(parts) == whole


def test_a_case_is_skipped_only_when_every_check_is():
    skipped, passed = Check("a", _("A"), Verdict.SKIPPED), Check("b", _("B"), Verdict.PASS)
    assert Outcome("X", _("X"), (skipped,)).verdict == "skipped"
    assert Outcome("X", _("X"), (skipped, passed)).verdict == "pass"
    assert Outcome("X", _("X")).verdict == "incomplete"


def test_stored_text_is_translated_when_read_and_its_values_are_not():
    stored = json.dumps(dump(_("{what} of {size}").of(what=_("length"), size=["length", Decimal("1.50")])))
    chinese = {"{what} of {size}": "{what}為 {size}", "length": "長度"}
    assert load(json.loads(stored)).render(chinese.get) == "長度為 length, 1.50"


def test_a_value_that_looks_like_a_placeholder_stays_text():
    assert str(_("{a} {b}").of(a="{b}", b="{a.__class__}")) == "{b} {a.__class__}"


def test_values_that_a_database_would_refuse_are_escaped():
    assert _("{a} {b}").of(a="x\0\ud800", b=float("nan")).values == {"a": "x\\0\\ud800", "b": "nan"}


def test_an_outcome_survives_storage():
    check = Check("id", _("Name"), Verdict.FAIL, _("{n} s").of(n=5), "late", (_("Note"),), (4, 5), "Demo Staff")
    outcome = Outcome("PEA-06", _("Remote stop"), (check,))
    assert Outcome.load(json.loads(json.dumps(outcome.dump()))) == outcome
