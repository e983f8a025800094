import json
import random

import pytest

from ocpp_gateway.bench.simulated import URL
from ocpp_gateway.bench.terms import Device, LabSettings
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import charger_for, simulate
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.effects import Send
from tests.ocpp_gateway.plans.runs import PEA, asks, check, replayed, run, verdicts, when

CLAIM_NO_EFFECT = {"PEA-12", "A.2", "A.3"}
NONSENSE = [
    None,
    "",
    "x",
    -1,
    0,
    1e300,
    2**70,
    "1e999",
    "9999-12-31T23:59:59Z",
    "0001-01-01T00:00:00Z",
    [],
    {},
    [[]],
    True,
    "\0\ud800",
]


class Garbling(Charger):
    """Now and then puts nonsense in place of some part of a payload."""

    def __init__(self, seed):
        super().__init__(URL)
        self.dice = random.Random(seed)

    def emit(self, effect):
        if isinstance(effect, Send) and self.dice.random() < 0.3:
            frame = json.loads(effect.text)
            if places := list(self.places(frame[-1])):
                holder, key = self.dice.choice(places)
                holder[key] = self.dice.choice(NONSENSE)
            effect = Send(json.dumps(frame))
        super().emit(effect)

    def places(self, value):
        for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
            yield value, key
            yield from self.places(value[key])


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("rig", [True, False])
def test_a_charger_that_says_yes_and_does_nothing_passes_no_case_that_claims_an_effect(plan, rig):
    terms = PLANS[plan].terms("rehearsal")
    simulation = simulate(terms, charger=charger_for(terms, faults=["does-nothing"]), rig=rig)
    assert {outcome.id for outcome in simulation.outcomes if outcome.verdict == "pass"} <= CLAIM_NO_EFFECT
    assert "error" not in {outcome.verdict for outcome in simulation.outcomes}
    assert simulation.seconds < 12 * 60
    assert replayed(simulation.entries, terms) == simulation.outcomes


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.acceptance) for seed in range(2, 30))])
def test_nonsense_in_payloads_never_breaks_a_case(plan, seed):
    terms = PLANS[plan].terms("rehearsal")
    simulation = simulate(terms, charger=Garbling(seed))
    assert [outcome.id for outcome in simulation.outcomes if outcome.verdict == "error"] == []
    assert replayed(simulation.entries, terms) == simulation.outcomes
    json.dumps([outcome.dump() for outcome in simulation.outcomes], allow_nan=False, ensure_ascii=False).encode()


def test_a_case_that_another_fault_keeps_from_starting_is_incomplete_and_says_why():
    simulation = run("PEA-05", "PEA-25", faults=["rejects-remote-start"])
    assert [outcome.verdict for outcome in simulation.outcomes] == ["fail", "incomplete"]
    assert "answered with Rejected" in check(simulation["PEA-05"], "started").rendered()["observed"]


def test_checks_that_do_not_depend_on_a_failed_step_still_run():
    found = verdicts(run("PEA-07", faults=["ignores-soft-reset"])["PEA-07"])
    assert (found["soft-boot"], found["hard-boot"], found["hard-stop"]) == ("fail", "pass", "pass")


def test_a_lost_link_is_told_apart_from_a_timeout():
    lost = run("E.8", prepare=when(asks("RemoteStopTransaction"), lambda link: link.drop("lost")))
    assert "link was lost" in check(lost["E.8"], "accepted").rendered()["observed"]
    deaf = run("PEA-02", faults=["deaf-while-pending"])
    assert "not answered within 30 s" in check(deaf["PEA-02"], "pending-answers").rendered()["observed"]


def test_a_boot_that_differs_from_the_work_order_fails():
    terms = PEA.terms("rehearsal", device=Device(vendor=" gridcert ", firmware="2.0"))
    found = verdicts(run("PEA-02", terms=terms, charger=Charger(URL))["PEA-02"])
    assert (found["vendor"], found["serial"], found["firmware"]) == ("pass", "pass", "fail")


def test_a_card_must_give_the_id_that_the_lab_registered():
    terms = PEA.terms("rehearsal", settings=LabSettings(card_a="04a1b2c3d4e580", card_b="ANOTHER"))
    found = verdicts(run("PEA-01", terms=terms)["PEA-01"])
    assert (found["card-a"], found["card-b"]) == ("pass", "fail")


def test_an_unregistered_card_is_learnt_when_presented():
    simulation = run("C.2", prepare=lambda link: link.append(Kind.CARDS, b'{"tags":["OTHER"]}'))
    assert simulation.verdict == "pass"


def test_refusing_only_a_rehearsals_short_periods_is_skipped_and_leaves_it_incomplete():
    simulation = run("PEA-20", "PEA-12", habits=["refuses-short-periods"])
    assert (simulation["PEA-20"].verdict, simulation["PEA-12"].verdict) == ("skipped", "pass")
    assert simulation.verdict == "incomplete"
    assert run("PEA-20", faults=["refuses-HeartbeatInterval"]).verdict == "fail"


@pytest.mark.parametrize(("case", "fault"), [("PEA-13", "fixed-sampling"), ("PEA-19", "fixed-pings")])
def test_firmware_with_the_official_period_built_in_fails(case, fault):
    assert run(case, terms=PEA.terms(), faults=[fault]).verdict == "fail"


def test_constant_retry_gaps_pass_with_a_warning():
    later = check(run("PEA-18", terms=PEA.terms(), habits=["constant-retry-gaps"])["PEA-18"], "later-gaps")
    assert later.verdict == "pass"
    assert "constant" in later.rendered()["notes"][0]


def test_a_stop_lost_in_a_hard_reset_is_a_warning_for_wallbox_and_a_failure_for_pea():
    lenient = run("E.9", faults=["loses-stop-on-hard-reset"])["E.9"]
    assert lenient.verdict == "pass"
    assert lenient.checks[0].notes
    assert run("PEA-07", faults=["loses-stop-on-hard-reset"]).verdict == "fail"


def test_text_that_is_not_utf_8_is_a_framing_error():
    fault = b'{"rule":"invalid-utf8","values":{}}'
    simulation = run("PEA-23", prepare=lambda link: link.append(Kind.FAULT, fault))
    assert verdicts(simulation["PEA-23"]) == {"framing": "fail", "schema": "pass"}


def test_a_schedule_that_never_showed_a_limit_does_not_pass_for_lifting_it():
    found = verdicts(run("D.4", faults=["composite-without-schedule"])["D.4"])
    assert (found["schedule"], found["lifted"], found.get("schedule-lifted")) == ("fail", "pass", None)


def test_a_heartbeat_left_over_from_a_boot_answer_does_not_pass_for_a_changed_key():
    terms = PEA.terms("rehearsal")
    charger = charger_for(terms, faults=["stores-heartbeat-interval"])
    assert simulate(terms, ["PEA-04", "PEA-20"], charger=charger)["PEA-20"].verdict == "fail"
