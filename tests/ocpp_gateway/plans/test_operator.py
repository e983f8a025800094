from datetime import timedelta

import pytest

from ocpp_gateway.bench.events import Answer, Asking, open_prompt
from ocpp_gateway.bench.link import RigReply
from ocpp_gateway.bench.simulated_equipment import URL
from ocpp_gateway.bench.simulated_operator import NAME, SimulatedOperator
from ocpp_gateway.bench.terms import Features
from ocpp_gateway.plans.virtual import charger_for
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.rig import Rig
from tests.ocpp_gateway.plans.runs import BY_HAND, CONFORMANCE, PEA, WALLBOX, check, events, run, verdicts, whole_run


class WithoutDiagnostics(Charger):
    def received(self, text, now):
        super().received(text.replace("GetDiagnostics", "NoSuchAction"), now)


def answering(answer):
    def prepare(link):
        link.on_prompt = lambda prompt: link.later(
            timedelta(seconds=5), lambda: link.append(Kind.BENCH, answer(prompt).encode())
        )

    return prepare


def test_a_slow_operator_never_counts_against_the_charger():
    simulation = run("A.4", "C.2", prepare=lambda link: SimulatedOperator(link, pace=1200), **BY_HAND)
    assert simulation.verdict == "pass"
    assert simulation.seconds > 3600


def test_a_prompt_closes_by_itself_when_its_event_arrives():
    entries = run("E.8", **BY_HAND).entries
    asked, closed = events(entries, "prompt")[0], events(entries, "prompt-closed")[0]
    assert closed.details["why"] == "happened"
    assert str(open_prompt(entries[: asked.position]).text) == "Plug the vehicle into connector 1."
    assert open_prompt(entries[: closed.position]) is None


def test_a_step_that_is_already_true_is_not_asked_for():
    asked = [
        entry.details["step"]["fields"]["state"]
        for entry in events(run("E.8", "E.9", "E.5", **BY_HAND).entries, "prompt")
    ]
    assert asked == ["B", "C"]


def test_a_charger_that_needs_replugging_gets_it():
    assert run("PEA-05", "PEA-06", habits=["needs-replugging"], **BY_HAND).verdict == "pass"


def test_what_the_operator_reads_is_marked_with_their_name():
    simulation = whole_run("pea-volta", "official", True)
    assert check(simulation["PEA-09"], "display").attested_by == NAME
    assert check(simulation["PEA-14"], "display").attested_by == NAME
    assert check(simulation["PEA-14"], "context").attested_by == ""


def test_a_wrong_display_fails_by_the_operators_reading_too():
    assert verdicts(run("PEA-14", faults=["display-overstates"], **BY_HAND)["PEA-14"])["display"] == "fail"


def test_an_unanswered_prompt_is_incomplete_after_half_an_hour():
    simulation = run("E.1", prepare=lambda link: setattr(link, "on_prompt", None), **BY_HAND)
    assert verdicts(simulation["E.1"]) == {"accepted": "pass", "preparing": "pass", "started": "incomplete"}
    assert 1800 < simulation.seconds < 1900


def test_a_step_that_the_operator_cannot_take_is_incomplete():
    simulation = run(
        "C.2", prepare=answering(lambda prompt: Answer(prompt.position, "Somchai", declined=True)), **BY_HAND
    )
    assert simulation.verdict == "incomplete"
    assert "Somchai" in check(simulation["C.2"], "card").rendered()["observed"]


def test_unattended_and_without_a_rig_nothing_physical_fails():
    simulation = run("PEA-01", "PEA-03", "PEA-05", "PEA-09", "PEA-10", "PEA-22", rig=False)
    assert {outcome.verdict for outcome in simulation.outcomes} == {"incomplete"}
    assert not events(simulation.entries, "prompt")


def test_a_charger_that_reports_preparing_by_itself_needs_neither_rig_nor_operator():
    simulation = run("PEA-05", "PEA-06", "PEA-23", "PEA-24", charger=Charger(URL, plugs_itself=True), rig=False)
    assert simulation.verdict == "pass"


def test_without_a_rig_limits_are_judged_from_meter_values():
    for fault, verdict in (((), "pass"), (["ignores-limits"], "fail")):
        assert run("E.5", charger=Charger(URL, plugs_itself=True, faults=fault), rig=False).verdict == verdict


def test_a_log_from_the_vendors_service_stands_in_for_diagnostics():
    def attach(prompt):
        assert prompt.asking is Asking.FILE
        return Answer(prompt.position, "Somchai", file={"name": "cloud.log", "size": 12, "sha256": "0" * 64})

    log = check(
        run("PEA-21", charger=WithoutDiagnostics(URL), operator=True, prepare=answering(attach))["PEA-21"], "log"
    )
    assert (log.verdict, log.attested_by) == ("pass", "Somchai")
    assert run("PEA-21", charger=WithoutDiagnostics(URL), operator=True).verdict == "fail"
    assert run("PEA-21", charger=WithoutDiagnostics(URL)).verdict == "incomplete"


@pytest.mark.parametrize(("plan", "case", "dc"), [(PEA, "PEA-09", False), (WALLBOX, "A.4", True)], ids=["pea", "dc"])
def test_a_fault_is_caused_in_the_way_that_the_vendor_declares(plan, case, dc):
    terms = plan.terms("rehearsal", features=Features(dc=dc, fault_method="Open the service door"))
    simulation = run(case, terms=terms, operator=True)
    assert simulation.verdict == "pass"
    assert b"Open the service door" in events(simulation.entries, "prompt")[0].data


def rig_without(**step):
    def prepare(link):
        rig = link.rig
        link.rig = lambda method, path, fields: (
            RigReply("unsupported") if step.items() <= fields.items() else rig(method, path, fields)
        )

    return prepare


@pytest.mark.parametrize("method", ["", "Open the service door"])
def test_on_ac_no_other_fault_stands_in_for_state_e(method):
    terms = WALLBOX.terms("rehearsal", features=Features(fault_method=method))
    assert run("A.4", terms=terms).verdict == "pass"
    assert verdicts(run("A.4", terms=terms, prepare=rig_without(state="E"))["A.4"])["faulted"] == "incomplete"


@pytest.mark.parametrize(
    ("fault", "verdict"), [("card-works-while-unavailable", "incomplete"), ("charges-while-unavailable", "fail")]
)
def test_a_connector_is_not_shown_to_be_off_until_a_card_has_been_tried(fault, verdict):
    simulation = run("PEA-03", faults=[fault], prepare=rig_without(action="present_card"))
    assert verdicts(simulation["PEA-03"])["no-start"] == verdict


def test_a_lock_that_nobody_can_try_leaves_the_cases_about_it_incomplete(monkeypatch):
    status = Rig.status
    monkeypatch.setattr(Rig, "status", lambda *arguments: {**status(*arguments), "locked": None})
    expected = dict.fromkeys(("TC_005_1_CS", "TC_005_2_CS", "TC_018_1_CS"), "incomplete") | {"TC_017_1_CS": "pass"}
    simulation = run(*expected, terms=CONFORMANCE.terms("rehearsal"))
    assert {outcome.id: outcome.verdict for outcome in simulation.outcomes} == expected


def test_a_cable_that_nobody_can_take_out_excuses_a_scheduled_switching_off():
    terms = CONFORMANCE.terms("rehearsal")
    charger = charger_for(terms, habits=["schedules-while-preparing"])
    charger.connectors[1].ev_state = "B"
    assert run("TC_014_CS", terms=terms, charger=charger, rig=False)["TC_014_CS"].verdict == "incomplete"


def test_a_start_proves_nothing_about_a_state_that_nobody_could_set():
    simulation = run("E.2", "E.3", charger=Charger(URL, plugs_itself=True), rig=False)
    assert [outcome.verdict for outcome in simulation.outcomes] == ["pass", "incomplete"]
