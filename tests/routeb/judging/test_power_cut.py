"""INT-HAN-2. Power is back at 13:05, so the mark is the reference of 13:15, where sell is 1583.5."""

import pytest

from routeb.judging.details import cut_details
from routeb.judging.score import score_week
from routeb.judging.terms import Outage
from tests.routeb.judging.weeks import CUT, METER, at, excluded, row, rows, stamps, week

FRESH = row("Fri 13:30")


def verdict(*uploads, outage=CUT, **terms):
    return score_week(week(*uploads, outage=outage, **terms)).cut[METER].verdict


def flags(*uploads, **terms):
    return {flag.id for flag in score_week(week(*uploads, outage=CUT, **terms)).flags if flag.test == "INT-HAN-2"}


def nearly_idle(climb):
    return "".join(row(when, "100" if when < at("Fri 14:15") else climb) for when in stamps("Fri 12:00", 16, 15))


@pytest.mark.parametrize(
    ("arrived", "content", "expected"),
    [
        ("Fri 15:05:00", FRESH, "pass"),
        ("Fri 15:05:01", FRESH, "fail"),
        ("Fri 13:28:00", FRESH, "pass"),
        ("Fri 13:27:59", FRESH, "fail"),
        ("Fri 13:05:00", row("Fri 13:05"), "incomplete"),
        ("Fri 13:04:59", row("Fri 13:05"), "fail"),
        ("Fri 14:00", row("Fri 13:04"), "fail"),
        ("Fri 14:00", row("Fri 13:20", "1583.51"), "incomplete"),
        ("Fri 14:00", row("Fri 13:20", "1583.511"), "pass"),
        ("Fri 14:00", row("Fri 13:20", "9999"), "fail"),
        ("Fri 14:00", row("Fri 13:10") + row("Fri 13:40", "1582"), "fail"),
        ("Fri 14:00", FRESH + row("Fri 13:40", "1"), "pass"),
        ("Fri 14:00", FRESH + row("Fri 13:30", "1"), "fail"),
    ],
)
def test_a_module_needs_one_correct_fresh_row_in_time(arrived, content, expected):
    assert verdict((arrived, content)) == expected


@pytest.mark.parametrize(("on", "expected"), [("Fri 13:15:00", "pass"), ("Fri 13:15:01", "incomplete")])
def test_the_mark_is_the_first_reference_at_or_after_the_restoration(on, expected):
    assert verdict(("Fri 14:00", row("Fri 13:20")), outage=Outage(CUT.off, at(on))) == expected


def test_a_row_of_the_restoration_minute_counts():
    assert verdict(("Fri 14:00", row("Fri 13:05")), outage=Outage(CUT.off, at("Fri 13:05:59"))) == "incomplete"


def test_a_fresh_row_that_the_reference_cannot_verify_is_incomplete():
    assert verdict(("Fri 14:00", FRESH), reference=rows("Fri 13:00", 2, 15)) == "incomplete"


@pytest.mark.parametrize(("climb", "expected"), [("100.05", "pass"), ("100.051", "incomplete")])
def test_without_load_a_correct_row_passes_with_a_flag(climb, expected):
    upload = ("Fri 14:00", row("Fri 13:30", "100"))
    assert verdict(upload, reference=nearly_idle(climb)) == expected
    assert ("low-load" in flags(upload, reference=nearly_idle(climb))) is (expected == "pass")


def test_without_load_a_silent_module_still_fails():
    assert verdict(reference=nearly_idle("100")) == "fail"


@pytest.mark.parametrize(
    ("exclusion", "expected"),
    [
        (excluded("Fri 12:30", "Fri 13:05"), "fail"),
        (excluded("Fri 12:30", "Fri 13:05:01"), "error"),
        (excluded("Fri 15:04:59", "Fri 16:00"), "error"),
        (excluded("Fri 15:05:01", "Fri 16:00"), "fail"),
        (excluded("Fri 14:00", "Fri 14:10", METER), "error"),
        (excluded("Fri 14:00", "Fri 14:10", "another"), "fail"),
    ],
)
def test_a_failure_is_the_labs_error_if_an_exclusion_overlaps_the_two_hours(exclusion, expected):
    assert verdict(exclusions=(exclusion,)) == expected


def test_an_exclusion_neither_removes_rows_nor_moves_the_deadline():
    exclusions = (excluded("Fri 13:00", "Fri 15:30"),)
    assert verdict(("Fri 14:00", FRESH), exclusions=exclusions) == "pass"
    assert verdict(("Fri 15:06", FRESH), exclusions=exclusions) == "error"


@pytest.mark.parametrize(
    ("outage", "module", "test"),
    [
        (CUT, "pass", "fail"),
        (Outage(CUT.off, at("Fri 13:04:59")), "error", "error"),
        (None, "incomplete", "incomplete"),
    ],
)
def test_a_short_cut_voids_the_test_and_none_leaves_it_incomplete(outage, module, test):
    score = score_week(week(("Fri 14:00", FRESH), outage=outage, captures=[{"Fri 13:30": 11}]))
    assert (score.cut[METER].verdict, score.outcomes[1].verdict) == (module, test)


@pytest.mark.parametrize(("as_of", "expected"), [("Fri 15:04:59", "incomplete"), ("Fri 15:05:00", "fail")])
def test_nobody_fails_before_the_deadline(as_of, expected):
    assert verdict(as_of=at(as_of)) == expected


@pytest.mark.parametrize(("count", "is_raised"), [(4, True), (5, False)])
def test_a_pass_on_a_few_rows_is_flagged(count, is_raised):
    assert ("thin-pass" in flags(("Fri 14:00", rows("Fri 13:30", count)))) is is_raised


@pytest.mark.parametrize(("wrong_at", "is_raised"), [("Fri 13:31", True), ("Fri 13:29", False)])
def test_wrong_rows_after_a_pass_are_flagged(wrong_at, is_raised):
    assert ("wrong-after-pass" in flags(("Fri 14:00", FRESH + row(wrong_at, "1")))) is is_raised


def test_each_row_shows_its_state_but_not_to_a_waiting_vendor():
    scored = week(("Fri 14:00", row("Fri 13:10") + FRESH + row("Fri 13:40", "1")), outage=CUT)
    assert [each.state for each in cut_details(scored, METER)] == ["correct", "fresh", "wrong"]
    assert {(each.state, each.floor) for each in cut_details(scored, METER, blind=True)} == {("received", None)}
