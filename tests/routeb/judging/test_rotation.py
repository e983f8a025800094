from collections import Counter
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routeb.judging.bench import Bench, BenchFan, BenchMeter, Combination, brands_of
from routeb.judging.rotation import Shortage, first_free_monday, fit, plan_rotation


def bench(meters, brands, fans_each=None):
    """`meters` counts the meters of each model, and `brands` the models of each brand."""
    fan_models = [(brand, f"F{number}") for brand, count in brands.items() for number in range(count)]
    return Bench(
        tuple(meters),
        tuple(fan_models),
        tuple(BenchMeter(f"{model}-{n}", model, model, n) for model, count in meters.items() for n in range(count)),
        tuple(BenchFan(f"{b}{m}-{n}", b, m) for b, m in fan_models for n in range(fans_each or len(meters))),
    )


def reasons(*arguments):
    with pytest.raises(Shortage) as shortage:
        plan_rotation(*arguments)
    return [str(reason) for reason in shortage.value.reasons]


@given(st.integers(1, 4), st.lists(st.integers(1, 4), min_size=1, max_size=7), st.sampled_from([1, 2]))
def test_every_fan_model_meets_every_meter_model_exactly_once(meter_models, sizes, brands_per_week):
    whole = bench({f"M{n}": 8 for n in range(meter_models)}, dict(zip("ABCDEFG", sizes, strict=False)))
    weeks = plan_rotation(whole, brands_per_week)
    assert len(weeks) == -(-len(sizes) // brands_per_week)
    assert Counter(each.combination for week in weeks for each in week) == Counter(whole.combinations)
    for week in weeks:
        assert len({each.meter for each in week}) == len({each.fan for each in week}) == len(week)
        assert len(brands_of(week)) <= brands_per_week
    assert Bench.load(whole.dump()) == whole


def test_two_brands_a_week_says_how_many_of_which_meter_model_are_missing():
    assert reasons(bench({"M1": 3, "M2": 4, "M3": 5}, {"A": 3, "B": 2}), 2) == [
        "Meters of model M1: 2 missing (5 needed, 3 on the panel).",
        "Meters of model M2: 1 missing (5 needed, 4 on the panel).",
    ]


def test_brands_are_paired_large_with_small_only_where_their_own_order_does_not_fit():
    brands = {"A": 3, "B": 3, "C": 1, "D": 1}
    assert [brands_of(week) for week in plan_rotation(bench({"M": 6}, brands), 2)] == [["A", "B"], ["C", "D"]]
    assert sorted(len(week) for week in plan_rotation(bench({"M": 4}, brands), 2)) == [4, 4]


def test_a_model_without_hardware_is_a_shortage_and_not_left_out():
    assert reasons(bench({"M1": 1, "M2": 0}, {"A": 1}, fans_each=1)) == [
        "Meters of model M2: 1 missing (1 needed, 0 on the panel).",
        "FAN modules of model A F0: 1 missing (2 needed, 1 on the bench).",
    ]
    assert reasons(Bench()) == ["The bench needs at least one meter model and one FAN model."]


def test_a_retest_keeps_the_hardware_that_failed():
    whole = bench({"M1": 2, "M2": 2}, {"A": 2})
    (week,) = plan_rotation(whole)
    assert fit(whole, [Combination("M2", "A", "F1")], keeping=week) == [week[-1]]


def test_the_first_free_start_has_room_for_all_the_weeks():
    booked = {(date(2026, 3, 9), "panel"), (date(2026, 3, 16), "another panel")}
    assert first_free_monday(date(2026, 2, 24), [{"panel"}], booked) == date(2026, 3, 2)
    assert first_free_monday(date(2026, 3, 2), [{"panel"}] * 2, booked) == date(2026, 3, 16)
