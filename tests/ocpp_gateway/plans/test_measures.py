"""What the cases make of meter values, limits and the display, where the bench has less than a whole rig."""

from datetime import timedelta
from decimal import Decimal

import pytest

from ocpp_gateway.bench.simulated_equipment import URL
from ocpp_gateway.plans.virtual import START, features_of
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.firmware.composite import Composite
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.runs import BY_HAND, PEA, WALLBOX, check, events, not_passed, run, verdicts

DC, TWO = features_of(Hardware(dc=True)), features_of(Hardware(connectors=2))


@pytest.fixture
def no_load(monkeypatch):
    monkeypatch.setattr(Output, "drawn", lambda self, offered: Decimal(0))


def without(monkeypatch, *names):
    usual = Meter.measurands
    monkeypatch.setattr(Meter, "measurands", lambda self: [each for each in usual(self) if each not in names])


def notes(outcome, id):
    return " ".join(map(str, check(outcome, id).notes))


@pytest.mark.parametrize("lacking", [(), ("Power.Offered",), ("Power.Offered", "Voltage", "Power.Active.Import")])
@pytest.mark.parametrize("more", [[], ["half-rated"], ["slow-to-follow-limits"], ["watts-only"]])
def test_an_offer_that_sums_the_phases_passes_the_limits(monkeypatch, lacking, more):
    without(monkeypatch, *lacking)
    assert not_passed(run("D.3", "D.4", "E.4", "E.6", habits=["currents-summed", *more], **BY_HAND)) == []


@pytest.mark.parametrize("habits", [[], ["currents-summed"]])
@pytest.mark.parametrize("fault", ["ignores-limits", "offers-too-much", "watts-per-phase"])
def test_reading_an_offer_as_a_sum_excuses_no_excess(fault, habits):
    assert verdicts(run("E.4", faults=[fault], habits=habits, **BY_HAND)["E.4"])["offer"] == "fail"


@pytest.mark.usefixtures("no_load")
def test_an_offer_that_may_be_a_sum_is_not_failed_where_nothing_tells(monkeypatch):
    without(monkeypatch, "Power.Offered")
    assert run("E.5", habits=["currents-summed", "half-rated"], **BY_HAND).verdict == "incomplete"
    assert run("E.5", habits=["half-rated"], **BY_HAND).verdict == "pass"


@pytest.mark.parametrize("fault", ["rejects-composite", "composite-ignores-profiles"])
@pytest.mark.parametrize("case", ["PEA-26", "PEA-27"])
def test_for_pea_the_composite_schedule_is_only_a_note(fault, case):
    outcome = run(case, faults=[fault])[case]
    assert outcome.verdict == "pass"
    assert "does not agree" in check(outcome, "schedule").rendered()["observed"]


@pytest.mark.parametrize(
    ("fault", "case", "id"),
    [
        ("repeat-lifts-the-limit", "D.2", "repeated"),
        ("repeat-lifts-the-limit", "E.4", "repeated"),
        ("clear-ends-the-transaction-late", "E.7", "goes-on"),
        ("composite-minus-one-limit", "C.3", "well-formed"),
        ("amperes-labelled-watts", "PEA-14", "plausible"),
        ("offers-a-third", "PEA-14", "plausible"),
        ("counts-a-tenth", "PEA-14", "counts"),
        ("counts-a-tenth", "PEA-07", "meter-stop"),
        ("display-shows-no-energy", "PEA-14", "display"),
        ("stop-data-not-aligned", "PEA-16", "stop-data"),
    ],
)
def test_a_rehearsal_fails_the_check_that_a_fault_is_about_and_no_other(fault, case, id):
    assert [each.id for each in run(case, faults=[fault])[case].deciding_checks] == [id]


def test_minus_one_for_no_limit_is_a_note_where_no_profile_is_set(monkeypatch):
    usual = Composite.period
    monkeypatch.setattr(
        Composite,
        "period",
        lambda self, at, amps, unit: usual(self, at, amps, unit) | ({"limit": -1} if amps == 32 else {}),
    )
    outcome = run("C.3")["C.3"]
    assert (outcome.verdict, "limit" in notes(outcome, "well-formed")) == ("pass", True)


def test_minus_one_is_a_note_from_a_charger_that_counts_a_default_only_in_a_transaction(monkeypatch):
    usual = Composite.period

    def period(self, at, amps, unit):
        idle = self.charger.connectors[1].transaction is None
        return usual(self, at, amps, unit) | ({"limit": -1, "numberPhases": -1} if idle else {})

    monkeypatch.setattr(Composite, "period", period)
    outcome = run("C.3")["C.3"]
    assert (outcome.verdict, "Without a transaction" in notes(outcome, "well-formed")) == ("pass", True)


@pytest.mark.parametrize("second", range(0, 8, 2))
@pytest.mark.parametrize("options", [{}, BY_HAND], ids=["rig", "operator"])
def test_a_screen_that_is_redrawn_slowly_is_read_again(second, options):
    start, habits = START + timedelta(seconds=second), ["slow-display", "display-of-the-session"]
    assert not_passed(run("PEA-14", habits=habits, start=start, **options)) == []


@pytest.mark.usefixtures("no_load")
@pytest.mark.parametrize(("faults", "verdict"), [([], "incomplete"), (["display-overstates"], "fail")])
def test_a_display_cannot_pass_while_the_vehicle_draws_nothing(faults, verdict):
    assert verdicts(run("PEA-14", faults=faults)["PEA-14"])["display"] == verdict
    assert run("PEA-14", faults=["display-stays-at-zero"], terms=PEA.terms()).verdict == "incomplete"


def test_a_refused_list_names_its_culprit_and_the_rest_is_judged():
    outcome = run("PEA-14", faults=["refuses-offered-power", "decivolts-labelled-volts"])["PEA-14"]
    assert "it refuses Power.Offered." in notes(outcome, "measurands-set")
    assert [each.id for each in outcome.deciding_checks] == ["measurands-set", "plausible"]
    assert verdicts(outcome)["display"] == "pass"


def test_where_no_sample_comes_one_is_triggered():
    faults = ["samples-only-when-triggered"]
    found = verdicts(run("PEA-14", faults=faults)["PEA-14"])
    assert [found[id] for id in ("measurands", "display", "counts", "plausible")] == ["fail", "pass", "pass", "pass"]
    assert not_passed(run("E.5", "E.8", faults=faults, **BY_HAND)) == []


@pytest.mark.parametrize(("faults", "verdict"), [([], "pass"), (["charges-on-after-stop"], "fail")])
@pytest.mark.parametrize(
    ("habits", "options", "is_attested"),
    [([], {}, False), ([], BY_HAND, False), (["no-remote-trigger"], {}, False), (["no-remote-trigger"], BY_HAND, True)],
    ids=["trigger", "trigger-without-rig", "display", "operator"],
)
@pytest.mark.parametrize(("plan", "case"), [(PEA, "PEA-06"), (WALLBOX, "E.8")], ids=["PEA-06", "E.8"])
def test_on_dc_the_end_of_the_current_is_seen_by_whatever_shows_it(
    plan, case, habits, options, is_attested, faults, verdict
):
    outcome = run(case, terms=plan.terms("rehearsal", features=DC), faults=faults, habits=habits, **options)[case]
    assert (check(outcome, "offer-ends").verdict, bool(check(outcome, "offer-ends").attested_by)) == (
        verdict,
        is_attested,
    )


def test_where_nothing_shows_the_end_of_the_current_the_case_is_incomplete():
    charger = Charger(URL, plugs_itself=True, habits=["no-remote-trigger"])
    assert verdicts(run("E.8", charger=charger, rig=False)["E.8"])["offer-ends"] == "incomplete"


@pytest.mark.usefixtures("no_load")
def test_a_draw_that_was_0_all_along_does_not_show_that_the_current_ends():
    outcome = run("E.8", faults=["charges-on-after-stop"], **BY_HAND)["E.8"]
    assert verdicts(outcome)["offer-ends"] == "fail"


@pytest.mark.parametrize(
    ("options", "verdict", "starts"),
    [
        ({}, "pass", 2),
        ({"habits": ["aligned-only-while-charging"]}, "pass", 4),
        ({"faults": ["aligned-on-first-connector"]}, "fail", 4),
    ],
)
def test_a_connector_that_is_silent_while_idle_gets_a_transaction_of_its_own(options, verdict, starts):
    simulation = run("PEA-15", terms=PEA.terms("rehearsal", features=TWO), **options)
    sent = [entry for entry in simulation.entries if entry.kind == "in" and b'"StartTransaction"' in entry.data]
    assert (simulation.verdict, len(sent), events(simulation.entries, "prompt")) == (verdict, starts, [])


@pytest.mark.parametrize(("share", "verdict"), [(0.02, "fail"), (0.5, "fail"), (0.95, "pass")])
def test_a_register_must_count_about_power_times_time(monkeypatch, share, verdict):
    usual = Meter.run
    monkeypatch.setattr(Meter, "run", lambda self, elapsed: usual(self, elapsed * share))
    assert verdicts(run("PEA-14", terms=PEA.terms())["PEA-14"])["counts"] == verdict
    assert run("PEA-07").verdict == ("fail" if share < 0.3 else "pass")
