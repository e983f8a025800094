"""INT-HAN-1, on both sides of each boundary. Sell is 1000 at Monday 12:00 and climbs by 1.5 between references."""

import json
from dataclasses import replace
from decimal import Decimal

import pytest

from routeb.judging.details import chart, minute_details
from routeb.judging.score import score_for_vendor, score_week
from routeb.judging.terms import Policy
from tests.routeb.judging.weeks import (
    CUT,
    METER,
    a_packet_each_hour,
    at,
    detail,
    excluded,
    full_reference,
    row,
    rows,
    state,
    week,
)

MISS = Policy(late_rows="miss")
RIGHT, OTHER, WRONG = row("Mon 12:20"), row("Mon 12:20", "1002.1"), row("Mon 12:20", "1")


def module(week, meter=METER):
    return score_week(week).dump()["int_han_1"]["meters"][meter]


@pytest.mark.parametrize(
    ("stamp", "arrived", "expected"),
    [
        ("Mon 12:00", "Mon 13:15:00", "on_time"),
        ("Mon 12:59", "Mon 13:15:00", "on_time"),
        ("Mon 12:59", "Mon 13:15:00.000001", "late"),
        ("Mon 13:00", "Mon 14:15:00", "on_time"),
        ("Mon 12:00", "Fri 12:15:00", "late"),
        ("Fri 11:59", "Fri 12:15:00", "on_time"),
        ("Fri 11:59", "Fri 12:15:01", "missing"),
        ("Mon 12:32", "Mon 12:30:00", "on_time"),
        ("Mon 12:32", "Mon 12:29:59", "missing"),
    ],
)
def test_a_row_is_judged_by_its_arrival(stamp, arrived, expected):
    assert state(week((arrived, row(stamp))), stamp) == expected


def test_the_window_has_5760_minutes_and_rows_outside_it_are_ignored():
    result = module(week(("Fri 12:10", row("Mon 11:59") + row("Mon 12:00") + row("Fri 11:59") + row("Fri 12:00"))))
    assert (result["expected"], result["missing"], result["ignored_rows"]["outside_window"]) == (5760, 5758, 2)


@pytest.mark.parametrize(
    ("uploads", "expected"),
    [
        ([("Mon 13:00", WRONG + RIGHT)], "on_time"),
        ([("Mon 13:00", RIGHT + WRONG)], "wrong"),
        ([("Mon 13:00", RIGHT), ("Tue 13:00", RIGHT)], "on_time"),
        ([("Mon 13:00", RIGHT), ("Tue 13:00", row("Mon 12:20", "1002.0000000"))], "on_time"),
        ([("Mon 13:00", RIGHT), ("Tue 13:00", row("Mon 12:20", "1002.0000001"))], "late"),
        ([("Mon 13:00", RIGHT), ("Tue 13:00", OTHER + RIGHT)], "on_time"),
        ([("Mon 13:00", WRONG), ("Tue 13:00", RIGHT)], "late"),
        ([("Tue 13:00", WRONG), ("Mon 13:00", RIGHT)], "wrong"),
        ([("Mon 13:00", RIGHT), ("Mon 13:05", OTHER), ("Tue 13:00", RIGHT)], "late"),
        ([("Mon 13:00", WRONG), ("Mon 13:00", RIGHT)], "on_time"),
        ([("Mon 13:00", RIGHT), ("Mon 13:00", WRONG)], "wrong"),
        ([("Mon 13:00", RIGHT), ("Fri 12:16", WRONG)], "on_time"),
        ([("Mon 12:00", RIGHT), ("Tue 13:00", RIGHT)], "late"),
        ([("Mon 13:00", RIGHT + row("Mon 12:20", "1", meter="7"))], "wrong"),
        ([("Mon 13:00", WRONG + row("Mon 12:21", meter="9")), ("Mon 13:00", RIGHT)], "on_time"),
        ([("Mon 13:00", RIGHT + row("Mon 12:21", meter="9")), ("Mon 13:00", WRONG)], "wrong"),
    ],
)
def test_the_last_row_stands_and_counts_from_the_start_of_its_run(uploads, expected):
    assert state(week(*uploads), "Mon 12:20") == expected


@pytest.mark.parametrize(
    ("stamp", "floor", "ceiling"),
    [
        ("12:16", "12:00", "12:30"),
        ("12:17", "12:15", "12:30"),
        ("12:27", "12:15", "12:30"),
        ("12:28", "12:15", "12:45"),
    ],
)
def test_floor_and_ceiling_leave_the_clock_two_minutes(stamp, floor, ceiling):
    found = detail(week(("Mon 13:00", row(f"Mon {stamp}"))), f"Mon {stamp}")
    assert (found.floor.time, found.ceiling.time) == (at(f"Mon {floor}"), at(f"Mon {ceiling}"))


@pytest.mark.parametrize(
    ("values", "tolerance", "expected"),
    [
        ({"sell": "1001.49"}, "0.01", "on_time"),
        ({"sell": "1001.489"}, "0.01", "wrong"),
        ({"sell": "1001.48999999999999999999"}, "0.01", "wrong"),
        ({"sell": "1003.01"}, "0.01", "on_time"),
        ({"sell": "1003.01000000000000000001"}, "0.01", "wrong"),
        ({"sell": "1003.01"}, "0.001", "on_time"),
        ({"sell": "1004"}, "1", "on_time"),
        ({"sell": "1004"}, "0.01", "wrong"),
        ({"sell": "18446744073709551615"}, "1", "wrong"),
        ({"buy": "4.99"}, "0.01", "on_time"),
        ({"buy": "4.98"}, "0.01", "wrong"),
        ({"kvarh": "70.01"}, "0.01", "on_time"),
        ({"kvarh": "70.02"}, "0.01", "wrong"),
    ],
)
def test_any_register_beyond_the_tolerance_is_wrong(values, tolerance, expected):
    uploads = ("Mon 13:00", row("Mon 12:20", **values))
    assert state(week(uploads, tolerances={METER: Decimal(tolerance)}), "Mon 12:20") == expected


@pytest.mark.parametrize(
    ("reference", "sell", "expected"),
    [
        (["Mon 12:00", "Mon 13:00"], None, "on_time"),
        (["Mon 12:00", "Mon 13:01"], None, "unverified"),
        (["Mon 12:00", "Mon 13:01"], "2000", "wrong"),
        (["Mon 12:00"], "2000", "unverified"),
        (["Mon 12:00"], "1", "wrong"),
        (["Mon 13:00"], "1", "unverified"),
        (["Mon 13:00"], "2000", "wrong"),
        ([], "1", "unverified"),
    ],
)
def test_a_sparse_reference_can_convict_but_not_acquit(reference, sell, expected):
    sparse = "".join(map(row, reference))
    assert state(week(("Mon 13:00", row("Mon 12:20", sell)), reference=sparse), "Mon 12:20") == expected


@pytest.mark.parametrize(("count", "verdict", "rate"), [(5472, "pass", "95.0"), (5471, "fail", "94.9")])
def test_95_percent_is_compared_in_whole_numbers_and_shown_rounded_down(count, verdict, rate):
    result = module(week(("Fri 12:10", rows("Mon 12:00", count))))
    assert (result["verdict"], result["rate"]) == (verdict, rate)


def test_late_rows_are_misses_only_if_the_lab_says_so_and_both_rates_show():
    upload = ("Fri 12:10", rows("Mon 12:00", 5760))
    counted, missed = module(week(upload)), module(week(upload, policy=MISS))
    assert (counted["verdict"], missed["verdict"]) == ("pass", "fail")
    assert (missed["rate_with_late"], missed["rate_on_time"]) == ("100.0", "1.0")


@pytest.mark.parametrize(
    ("count", "policy", "verdict"), [(5472, Policy(), "incomplete"), (5471, Policy(), "fail"), (5472, MISS, "fail")]
)
def test_a_module_fails_only_if_its_unverified_minutes_could_not_save_it(count, policy, verdict):
    assert module(week(("Fri 12:10", rows("Mon 12:00", count)), reference="", policy=policy))["verdict"] == verdict


def test_excluded_minutes_leave_both_sides_of_the_rate():
    excluding = week(("Mon 13:00", rows("Mon 12:00", 60)), exclusions=(excluded("Mon 12:10:01", "Mon 12:20"),))
    states = [state(excluding, f"Mon 12:{minute}") for minute in (10, 11, 19, 20)]
    assert states == ["on_time", "excluded", "excluded", "on_time"]
    assert (module(excluding)["expected"], module(excluding)["on_time"]) == (5751, 51)


@pytest.mark.parametrize(
    ("periods", "due"),
    [
        ([("13:15:01", "14:00")], "13:15"),
        ([("13:15", "14:00")], "14:15"),
        ([("12:50", "13:01")], "13:16"),
        ([("12:50", "12:59")], "13:15"),
        ([("14:15", "15:00"), ("13:10", "14:00")], "15:15"),
        ([("14:16", "15:00"), ("13:10", "14:00")], "14:15"),
    ],
)
def test_an_exclusion_moves_the_deadlines_that_it_covers(periods, due):
    exclusions = tuple(excluded(f"Mon {start}", f"Mon {end}") for start, end in periods)
    assert state(week((f"Mon {due}:00", RIGHT), exclusions=exclusions), "Mon 12:20") == "on_time"
    assert state(week((f"Mon {due}:01", RIGHT), exclusions=exclusions), "Mon 12:20") == "late"


@pytest.mark.parametrize(("arrived", "expected"), [("Fri 12:45:00", "late"), ("Fri 12:45:01", "missing")])
def test_the_final_deadline_moves_too(arrived, expected):
    assert state(week((arrived, RIGHT), exclusions=(excluded("Fri 12:10", "Fri 12:30"),)), "Mon 12:20") == expected


@pytest.mark.parametrize(("end", "verdict"), [("Tue 07:12", "fail"), ("Tue 07:13", "error")])
def test_with_less_than_80_percent_left_the_test_is_void_whatever_the_packets(end, verdict):
    test = score_week(week(exclusions=(excluded("Mon 12:00", end),), captures=[{"Thu 12:00": 50}])).dump()["int_han_1"]
    assert (test["verdict"], test["meters"][METER]["verdict"], test["peak_packets_per_second"]) == (
        verdict,
        verdict,
        50,
    )


@pytest.mark.parametrize(("peak", "verdict"), [(10, "error"), (11, "fail")])
def test_an_exclusion_that_names_a_meter_leaves_the_others_and_the_packets_alone(peak, verdict):
    bench = week(
        ("Fri 12:10", rows("Mon 12:00", 5760)),
        meters=(METER, "dead"),
        exclusions=(excluded("Mon 12:00", "Fri 12:00", "dead"),),
        captures=[a_packet_each_hour(), {"Tue 12:00": peak}],
    )
    test = score_week(bench).dump()["int_han_1"]
    assert [(each["expected"], each["verdict"]) for each in test["meters"].values()] == [(5760, "pass"), (0, "error")]
    assert test["verdict"] == verdict


def test_a_meter_id_that_changed_its_zeros_counts_only_where_one_meter_fits():
    upload = ("Mon 13:00", row("Mon 12:00", meter="7") + row("Mon 12:01", meter="00007") + row("Mon 12:02", meter="70"))
    alone, twins = score_week(week(upload)), score_week(week(upload, meters=(METER, "07")))
    assert [score.reading[METER].successes for score in (alone, twins)] == [2, 0]
    lost = [[(each.rule, each.line) for each in score.findings if each.unreadable] for score in (alone, twins)]
    assert lost == [[("unknown-meter", 3)], [("ambiguous-meter", 1), ("ambiguous-meter", 2), ("unknown-meter", 3)]]


def test_mid_week_there_is_a_running_rate_and_no_verdict():
    uploads = ("Mon 13:00", rows("Mon 12:00", 54)), ("Mon 14:20", rows("Mon 13:00", 60))
    result = module(week(*uploads, as_of=at("Mon 14:14")))
    assert (result["on_time"], result["missing"], result["pending"]) == (54, 6, 5700)
    assert (result["rate"], result["can_lose"], result["verdict"], result["closed"]) == (
        "90.0",
        282,
        "incomplete",
        False,
    )


@pytest.mark.parametrize(("count", "reachable"), [(12, True), (11, False)])
def test_95_percent_is_out_of_reach_once_289_minutes_are_lost(count, reachable):
    result = module(week(("Mon 13:00", rows("Mon 12:00", count)), policy=MISS, as_of=at("Mon 17:15")))
    assert (result["reachable"], result["verdict"]) == (reachable, "incomplete")


@pytest.mark.parametrize(("as_of", "verdict"), [("Fri 12:14:59", "incomplete"), ("Fri 12:15:00", "fail")])
def test_the_verdict_comes_with_the_final_deadline(as_of, verdict):
    assert score_week(week(captures=[{"Tue 12:00": 11}], as_of=at(as_of))).outcomes[0].verdict == verdict


def test_what_a_vendor_sees_early_does_not_depend_on_the_reference():
    upload = ("Fri 14:00", rows("Fri 13:05", 50)), ("Mon 13:00", rows("Mon 12:00", 20) + WRONG)
    views = []
    for reference in (full_reference(), "", full_reference().replace(";5;", ";9;")):
        running = week(*upload, reference=reference, outage=CUT, as_of=at("Fri 15:05"))
        score = score_for_vendor(running)
        details = minute_details(running, METER, at("Mon 12:00"), at("Mon 13:00"), blind=True)
        views.append((json.dumps(score.dump()), score.outcomes, details, chart(running, METER, blind=True)))
    assert views[0] == views[1] == views[2]
    assert json.loads(views[0][0])["int_han_1"]["meters"][METER]["on_time"] == 21


@pytest.mark.parametrize(
    ("terms", "blind"),
    [
        ({"outage": CUT, "as_of": at("Fri 15:05:00")}, True),
        ({"outage": CUT, "as_of": at("Fri 15:05:01")}, False),
        ({"as_of": at("Sat 12:00")}, True),
        ({"outage": CUT, "as_of": at("Fri 16:00"), "exclusions": (excluded("Fri 12:00", "Fri 17:00", METER),)}, True),
    ],
)
def test_a_vendor_sees_the_full_score_only_after_both_deadlines(terms, blind):
    assert score_for_vendor(week(**terms)).is_blind is blind


def test_a_minute_leads_to_its_file_and_line_and_the_heat_map_to_its_hour():
    scored = week(("Mon 12:30", RIGHT), ("Mon 13:00", "Title\n" + row("Mon 12:19") + WRONG))
    found = detail(scored, "Mon 12:20")
    assert (found.file, found.line, found.values, found.floor.values[0]) == ("1.csv", 3, ("1", "5", "70"), "1001.5")
    hours = module(scored)["hours"]
    assert [hours[key][:2] for key in ("on_time", "wrong", "missing")] == [[1, 0], [1, 0], [58, 60]]
    drawn = chart(scored, METER)
    assert ([reading.state for reading in drawn.readings], len(drawn.reference)) == (["on_time", "wrong"], 385)


def test_the_labs_settings_change_the_rule():
    lenient = week(("Mon 13:30", rows("Mon 12:00", 60)), policy=replace(MISS, grace_minutes=30, pass_percent=1))
    assert (module(lenient)["on_time"], module(lenient)["needed"], module(lenient)["verdict"]) == (60, 58, "pass")
