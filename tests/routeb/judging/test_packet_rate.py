import pytest

from routeb.judging.score import score_week
from tests.routeb.judging.weeks import CUT, a_packet_each_hour, at, excluded, stamps, week


def reading(*captures, **terms):
    score = score_week(week(captures=captures, **terms)).reading_packets
    return score.verdict, score.peak


def after_cut(*captures, **terms):
    score = score_week(week(captures=captures, outage=CUT, **terms)).cut_packets
    return score.verdict, score.peak


@pytest.mark.parametrize(
    ("second", "count", "expected"),
    [
        ("Tue 09:00", 10, ("pass", 10)),
        ("Tue 09:00", 11, ("fail", 11)),
        ("Mon 11:59:59", 11, ("pass", 1)),
        ("Mon 12:00:00", 11, ("fail", 11)),
        ("Fri 11:59:59", 11, ("fail", 11)),
        ("Fri 12:00:00", 11, ("pass", 1)),
    ],
)
def test_one_second_of_the_window_over_the_limit_fails(second, count, expected):
    assert reading(a_packet_each_hour() | {at(second): count}) == expected


def test_overlapping_captures_are_not_added_up():
    assert reading(a_packet_each_hour() | {"Tue 09:00": 6}, {"Tue 09:00": 7}) == ("pass", 7)


@pytest.mark.parametrize(("second", "verdict"), [("08:59:59", "fail"), ("09:00", "pass"), ("09:10", "fail")])
def test_excluded_seconds_are_left_out(second, verdict):
    packets = a_packet_each_hour() | {f"Tue {second}": 11}
    assert reading(packets, exclusions=(excluded("Tue 09:00", "Tue 09:10"),))[0] == verdict


@pytest.mark.parametrize(("hours", "expected"), [(92, ("pass", 1)), (91, ("incomplete", 1)), (0, ("incomplete", None))])
def test_a_pass_needs_packets_in_95_percent_of_the_hours(hours, expected):
    assert reading(a_packet_each_hour(hours)) == expected


def test_seconds_with_a_count_of_zero_are_no_capture():
    assert reading(dict.fromkeys(a_packet_each_hour(), 0)) == ("incomplete", None)


@pytest.mark.parametrize(("end", "verdict"), [("Fri 11:00:00", "incomplete"), ("Fri 11:00:01", "pass")])
def test_hours_that_an_exclusion_touches_need_no_capture(end, verdict):
    # 90 of 95 hours fall short, and 90 of 94 do not.
    assert reading(a_packet_each_hour(90), exclusions=(excluded("Fri 10:59", end),))[0] == verdict


def test_a_packet_in_a_touched_hour_is_no_cover():
    assert reading(a_packet_each_hour(91), exclusions=(excluded("Mon 12:00", "Mon 12:01"),))[0] == "incomplete"


def test_nothing_passes_when_every_hour_is_touched():
    exclusions = tuple(map(excluded, stamps("Mon 12:00", 96, 60), stamps("Mon 12:01", 96, 60)))
    assert reading(a_packet_each_hour(), exclusions=exclusions)[0] == "incomplete"


@pytest.mark.parametrize(
    ("packets", "expected"),
    [
        ({"Fri 13:04:59": 11}, ("fail", 11)),
        ({"Fri 15:05:00": 11}, ("fail", 11)),
        ({"Fri 15:05:01": 11}, ("pass", 1)),
        ({"Fri 13:00:00": 11}, ("fail", 11)),
        ({"Fri 12:59:59": 11, "Fri 14:00": 2}, ("pass", 2)),
    ],
)
def test_after_the_cut_the_window_runs_from_the_cut_to_the_deadline(packets, expected):
    assert after_cut(dict.fromkeys(stamps("Fri 13:06", 4, 35), 1) | packets) == expected


def test_the_rate_over_time_has_each_hours_peak_and_total():
    score = score_week(week(captures=[{"Mon 12:00": 3, "Mon 12:59:59": 4, "Mon 14:00": 12, "Fri 12:00": 9}]))
    test = score.dump()["int_han_1"]
    assert [(hour["peak"], hour["packets"]) for hour in test["packets_by_hour"][:3]] == [(4, 7), (None, 0), (12, 12)]
    assert test["packet_rate"]["first_seconds_over"] == [{"time": "2026-03-02T14:00:00+08:00", "count": 12}]
    assert test["peak_packets_per_sliding_second"] is None
