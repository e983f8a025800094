from decimal import Decimal

import pytest

from routeb.judging.trial import TrialReading, run_trial
from tests.routeb.judging.weeks import METER, MINUTE, at, row, stamps, true_sell, week

# At 10:20 the register is 990.0, and the display shows one decimal.
READING = TrialReading(METER, at("Mon 10:20"), Decimal("990.0"), Decimal("5.0"), Decimal("70.0"))
TIMES = stamps("Mon 10:00", 40)


def trial(make_row, arrived="Mon 10:41", readings=(READING,)):
    bench = week((arrived, "".join(map(make_row, TIMES))), meters=(METER, "008"))
    return run_trial(bench.terms, bench.uploads, readings)


def faults(result):
    return {check.aspect: str(check.message) for check in result.checks if check.verdict == "fail"}


def test_rows_that_agree_pass_in_all_four_aspects():
    result = trial(row)
    assert [(check.aspect, check.verdict) for check in result.checks] == [
        (aspect, "pass") for aspect in ("meter", "columns", "units", "clock")
    ]
    assert (result.verdict, result.silent_meters) == ("pass", ("008",))


@pytest.mark.parametrize(
    ("make_row", "aspect", "message"),
    [
        (lambda when: row(when, "5", true_sell(when)), "columns", "kwh_buy, kwh_sell, kvarh"),
        (lambda when: row(when, "70", true_sell(when), "5"), "columns", "kvarh, kwh_sell, kwh_buy"),
        (lambda when: row(when, true_sell(when) * 1000, "5000", "70000"), "units", "1000 times"),
        (lambda when: row(when, "0.1", "0", "0"), "units", "cumulative"),
        (lambda when: row(when + 480 * MINUTE, true_sell(when)), "clock", "478 minutes after they arrived"),
        (lambda when: row(when - 480 * MINUTE, true_sell(when)), "clock", "stamped 2026-03-02 02:20"),
        (lambda when: row(when - 15 * MINUTE, true_sell(when)), "clock", "stamped 2026-03-02 10:05"),
    ],
)
def test_a_gross_mistake_is_named_and_nothing_else_is_blamed(make_row, aspect, message):
    found = faults(trial(make_row))
    assert list(found) == [aspect]
    assert message in found[aspect]


def test_rows_under_another_meters_id_are_recognised():
    result = trial(lambda when: row(when, meter="008") + row(when, "40", "30", "20"))
    assert faults(result) == {"meter": "This meter's values arrive under the id 008."}


def test_an_unknown_id_fails_the_trial():
    result = trial(lambda when: row(when, meter="SN-007"))
    assert (result.verdict, result.unknown_meters) == ("fail", ("SN-007",))


def test_a_client_that_was_mended_passes_despite_its_first_attempts():
    first = row("Mon 18:00", "1") + row("Mon 10:00", meter="SN-007")
    bench = week(("Mon 10:01", first), ("Mon 10:41", "".join(map(row, TIMES))))
    assert run_trial(bench.terms, bench.uploads, [READING]).verdict == "pass"


def test_uploads_from_the_scored_window_cannot_be_probed():
    assert [check.verdict for check in trial(row, arrived="Mon 12:00").checks] == ["incomplete"]


def test_without_readings_nothing_passes():
    assert trial(row, readings=()).verdict == "incomplete"
