"""Each flag on both sides of its threshold. The simulator's tests raise them on whole weeks."""

from decimal import Decimal
from itertools import cycle

import pytest

from routeb.judging.flags.catalogue import Flag
from routeb.judging.score import score_week
from tests.routeb.judging.weeks import METER, MINUTE, at, row, rows, stamps, true_sell, week

TIMES = stamps("Mon 12:00", 120)
# Uneven, and to three places, as a real register is.
HONEST = [true_sell(when) + Decimal(extra) for when, extra in zip(TIMES, cycle(["0.003", "0.041", "0.017"]))]


def raised(*uploads, ignoring=("format", "mostly-late"), **terms):
    return {flag.id for flag in score_week(week(*uploads, **terms)).flags} - set(ignoring)


def sent(sells):
    return "Mon 14:10", "".join(row(when, sell) for when, sell in zip(TIMES, sells, strict=False))


def repeating(positions):
    sells = list(HONEST)
    for position in positions:
        sells[position] = sells[position - 1]
    return sent(sells)


def test_an_honest_module_raises_nothing():
    assert raised(sent(HONEST)) == set()


@pytest.mark.parametrize(
    ("positions", "expected"),
    [
        (range(20, 30), {"repeated-runs"}),
        (range(20, 29), set()),
        (range(10, 110, 10), {"repeated-singly"}),
        (range(10, 100, 10), set()),
    ],
)
def test_ten_repeats_while_the_reference_climbs_are_flagged(positions, expected):
    assert raised(repeating(positions)) == expected


@pytest.mark.parametrize(("climb", "expected"), [("0.05", {"low-load"}), ("0.06", set())])
def test_repeats_on_an_idle_bench_are_the_benchs_fault(climb, expected):
    reference = "".join(row(when, 5 + hour * Decimal(climb)) for hour, when in enumerate(stamps("Mon 12:00", 4, 60)))
    assert raised(sent(["5.001"] * 25), reference=reference) == expected


@pytest.mark.parametrize(("count", "expected"), [(32, {"even-steps"}), (31, set())])
def test_thirty_equal_steps_are_too_even(count, expected):
    assert raised(sent([true_sell(when) + Decimal("0.001") for when in TIMES[:count]])) == expected


def test_one_step_backwards_is_flagged_and_many_look_like_differences():
    assert raised(sent([*HONEST[:50], HONEST[49] - Decimal("0.001"), *HONEST[51:]])) == {"steps-backwards"}
    assert raised(sent(["0.103", "0.138", "0.076"] * 20)) == {"steps-backwards", "differences"}


@pytest.mark.parametrize(("tolerance", "expected"), [("0.01", {"coarse"}), ("0.1", set())])
def test_values_coarser_than_the_tolerance_are_flagged(tolerance, expected):
    assert raised(("Mon 13:00", rows("Mon 12:00", 60)), tolerances={METER: Decimal(tolerance)}) == expected


def test_wrong_rows_that_fit_with_sell_and_buy_exchanged_look_swapped():
    assert raised(("Mon 14:10", "".join(map(row, TIMES, cycle(["5"]), HONEST)))) == {"swapped"}
    assert raised(("Mon 14:10", "".join(map(row, TIMES, cycle(["6"]), HONEST)))) == set()


@pytest.mark.parametrize(("shift", "minutes"), [(2, None), (-2, None), (4, 4), (-4, 4), (60, 60)])
def test_a_clock_shift_beyond_the_slack_is_flagged_with_its_size(shift, minutes):
    content = "".join(row(when + shift * MINUTE, sell) for when, sell in zip(TIMES, HONEST, strict=True))
    flags = score_week(week(("Mon 15:10", content))).flags
    assert next((flag.message.values["minutes"] for flag in flags if flag.id == "clock-shift"), None) == minutes


@pytest.mark.parametrize(("arrived", "expected"), [("Mon 13:47", {"clock-ahead"}), ("Mon 13:48", set())])
def test_ten_rows_from_the_future_are_flagged_without_a_reference(arrived, expected):
    assert raised((arrived, sent(HONEST)[1]), reference="") == expected


@pytest.mark.parametrize(("count", "expected"), [(119, {"mostly-late"}), (120, set())])
def test_more_than_half_the_rows_late_is_flagged(count, expected):
    assert raised(sent(HONEST[:count]), ignoring=["format"]) == expected


@pytest.mark.parametrize(("packets", "expected"), [(59, {"few-packets"}), (60, set())])
def test_fewer_packets_than_rows_in_the_captured_hours_is_flagged(packets, expected):
    assert raised(sent(HONEST), captures=[dict.fromkeys(stamps("Mon 13:00", packets), 1)]) == expected


def test_a_flag_survives_storage_and_changes_no_count():
    score = score_week(week(repeating(range(17, 28)), as_of=at("Mon 14:15")))
    assert [Flag.load(flag.dump()) for flag in score.flags] == list(score.flags)
    assert ("repeated-runs" in {flag.id for flag in score.flags}, score.reading[METER].successes) == (True, 120)
