from datetime import date, timedelta

import pytest

from certification.verdicts import Verdict
from routeb.judging.bench import Combination
from routeb.judging.campaign import JudgedWeek, Ruling, State, Verdicts, add_up

X, Y = Combination("M1", "A", "F1"), Combination("M2", "A", "F1")
FIRST = date(2026, 3, 2)
PACKETS = ("INT-HAN-1", "2026-03-02")
LETTERS = {"p": Verdict.PASS, "f": Verdict.FAIL, "e": Verdict.ERROR, "i": Verdict.INCOMPLETE}


def week(number, reading, packets="p", cut=None, fitted=(X, Y), follow_up=None):
    """One letter for each module's verdict. Weeks after the first are follow-ups unless said otherwise."""
    meters = {f"m{index}": combination for index, combination in enumerate(fitted)}
    tests = {
        test: Verdicts(dict(zip(meters, map(LETTERS.get, letters), strict=True)), LETTERS[rate])
        for test, letters, rate in [("INT-HAN-1", reading, packets), ("INT-HAN-2", cut or "p" * len(fitted), "p")]
    }
    return JudgedWeek(FIRST + timedelta(weeks=number), meters, tests, number > 0 if follow_up is None else follow_up)


def ruling(subject, party):
    return Ruling(tuple(subject), party, "Because.", FIRST, "All", "Staff")


@pytest.mark.parametrize(
    ("attempts", "state", "verdict"),
    [
        ("p", State.PASSED, "pass"),
        ("f", State.AWAITING_RETEST, "incomplete"),
        ("e", State.UNSETTLED, "incomplete"),
        ("i", State.UNSETTLED, "incomplete"),
        ("fp", State.PASSED_ON_RETEST, "pass"),
        ("ff", State.AWAITING_RULING, "incomplete"),
        ("ffp", State.AWAITING_RULING, "incomplete"),
        ("ep", State.PASSED, "pass"),
        ("ef", State.AWAITING_RETEST, "incomplete"),
        ("fe", State.AWAITING_RETEST, "incomplete"),
        ("ifep", State.PASSED_ON_RETEST, "pass"),
        ("pf", State.PASSED, "pass"),
    ],
)
def test_only_a_pass_or_a_failure_uses_up_one_of_two_attempts(attempts, state, verdict):
    tally = add_up([X, Y], [week(number, letter + "p") for number, letter in enumerate(attempts)])
    assert (tally.state_of(X), tally.state_of(Y), tally.verdict) == (state, State.PASSED, verdict)


def test_a_combination_must_pass_both_tests():
    assert add_up([X, Y], [week(0, "pp", cut="fp")]).state_of(X) is State.AWAITING_RETEST


def test_a_combination_never_fitted_leaves_the_campaign_incomplete():
    tally = add_up([X, Y], [week(0, "pp", fitted=(X, X))])
    assert (tally.state_of(Y), tally.verdict) == (State.UNTESTED, "incomplete")
    assert add_up([X, Y], []).verdict == add_up([], []).verdict == "incomplete"


@pytest.mark.parametrize("weeks", [[week(0, "fp", fitted=(X, X))], [week(0, "fp"), week(1, "pp", follow_up=False)]])
def test_a_combination_fitted_twice_in_the_rotation_has_not_had_its_retest(weeks):
    assert add_up([X], weeks).state_of(X) is State.AWAITING_RETEST


@pytest.mark.parametrize(
    ("parties", "verdict"),
    [(["device"], "fail"), (["meter"], "pass"), (["route-a"], "pass"), (["meter", "device"], "fail")],
)
def test_the_last_ruling_fails_the_campaign_or_excuses_the_combination(parties, verdict):
    tally = add_up([X, Y], [week(0, "fp"), week(1, "f", fitted=(X,))], [ruling(X, party) for party in parties])
    assert tally.verdict == verdict
    assert "Because." in str(tally.outcomes[0].checks[0].notes[-1])


def test_a_ruling_counts_only_while_its_subject_has_failed_twice():
    assert add_up([X, Y], [week(0, "fp")], [ruling(X, "meter")]).verdict == "incomplete"
    assert add_up([X, Y], [week(0, "fp"), week(1, "pp")], [ruling(X, "device")]).verdict == "pass"


def test_a_campaign_in_which_everything_is_excused_has_not_passed():
    weeks = [week(number, "f", cut="f", fitted=(X,)) for number in range(2)]
    assert add_up([X], weeks, [ruling(X, "meter")]).verdict == "incomplete"


def test_a_failed_packet_rate_is_retested_only_by_the_whole_bench():
    failed = week(0, "pp", packets="f")
    assert add_up([X, Y], [failed, week(1, "p", fitted=(X,))]).state_of(PACKETS) is State.AWAITING_RETEST
    assert add_up([X, Y], [failed, week(1, "pp")]).verdict == "pass"
    twice = [failed, week(1, "pp", packets="f")]
    assert [item.state for item in add_up([X, Y], twice).items if item.state.verdict != "pass"] == ["awaiting-ruling"]
    assert add_up([X, Y], twice, [ruling(PACKETS, "device")]).verdict == "fail"


@pytest.mark.parametrize("packets", "fie")
@pytest.mark.parametrize(("again", "state"), [("p", "passed"), ("f", "awaiting-retest"), ("i", "unsettled")])
def test_a_module_must_pass_in_the_week_that_shows_a_good_packet_rate(packets, again, state):
    tally = add_up([X, Y], [week(0, "pp", packets=packets), week(1, f"{again}p")])
    assert (tally.state_of(X), tally.verdict) == (state, "pass" if again == "p" else "incomplete")
    assert "packet rate did not" in str(tally.of(X)[0].check().notes[0])


def test_a_pass_that_lapsed_does_not_wipe_out_a_failure_or_touch_the_other_test():
    weeks = [week(0, "fp"), week(1, "p", packets="f", fitted=(X,)), week(2, "f", cut="f", fitted=(X,))]
    assert [item.state for item in add_up([X, Y], weeks).of(X)] == ["awaiting-ruling", "passed"]


def test_a_retest_owes_a_packet_rate_of_its_own():
    tally = add_up([X, Y], [week(0, "fp"), week(1, "p", packets="f", fitted=(X,))])
    assert (tally.state_of(X), tally.verdict) == (State.PASSED_ON_RETEST, "incomplete")
    assert tally.state_of(("INT-HAN-1", "2026-03-09")) is State.AWAITING_RETEST
