import json
import random
from itertools import count

import pytest

from ocpp_gateway.bench.simulated_equipment import URL
from ocpp_gateway.bench.terms import Device, LabSettings
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import charger_for, simulate
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.effects import Send
from ocpp_gateway.simulator.firmware.outbox import Call
from ocpp_gateway.simulator.firmware.part import Refusal
from ocpp_gateway.simulator.firmware.registration import Heartbeat
from ocpp_gateway.simulator.firmware.roots import Roots
from ocpp_gateway.simulator.firmware.sampler import Sampler
from ocpp_gateway.simulator.firmware.transactions import Transactions
from tests.ocpp_gateway.plans.runs import PEA, asks, check, replayed, run, usual_terms, verdicts, when
from tests.ocpp_gateway.simulator.judged import CLAIM_NO_EFFECT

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
    terms = usual_terms(plan, "rehearsal")
    simulation = simulate(terms, charger=charger_for(terms, faults=["does-nothing"]), rig=rig)
    assert {outcome.id for outcome in simulation.outcomes if outcome.verdict == "pass"} <= CLAIM_NO_EFFECT
    assert "error" not in {outcome.verdict for outcome in simulation.outcomes}
    assert simulation.seconds < (75 if PLANS[plan].by_profile else 12) * 60
    assert replayed(simulation.entries, terms) == simulation.outcomes


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.acceptance) for seed in range(2, 30))])
def test_nonsense_in_payloads_never_breaks_a_case(plan, seed):
    terms = usual_terms(plan, "rehearsal")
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
    assert "The connection ended" in check(lost["E.8"], "retaken").rendered()["observed"]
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


@pytest.mark.parametrize(
    ("registered", "verdict"),
    [
        ("04:a1:b2:c3:d4:e5:80", "pass"),
        ("80E5D4C3B2A104", "pass"),
        (str(0x04A1B2C3D4E580), "pass"),
        (str(0x80E5D4C3B2A104), "pass"),
        ("04A1B2C3D4E581", "fail"),
        ("04A1B2C3", "fail"),
        ("0", "fail"),
    ],
)
def test_a_reader_may_spell_a_cards_number_otherwise_than_the_lab(registered, verdict):
    terms = PEA.terms("rehearsal", settings=LabSettings(card_a=registered))
    assert verdicts(run("PEA-01", terms=terms)["PEA-01"])["card-a"] == verdict


@pytest.mark.parametrize(
    ("case", "fault", "verdict"),
    [
        ("PEA-19", "ping-drifts", "fail"),
        ("PEA-20", "heartbeat-drifts", "fail"),
        ("PEA-19", "", "pass"),
        ("PEA-20", "", "pass"),
    ],
)
def test_steady_chatter_neither_hides_a_wrong_period_nor_spoils_a_right_one(monkeypatch, case, fault, verdict):
    def chat(heartbeat):
        heartbeat.charger.outbox.post(Call("DataTransfer", {"vendorId": "com.example"}))
        heartbeat.after(3, lambda: chat(heartbeat), "chat")

    monkeypatch.setattr(Heartbeat, "went_online", lambda heartbeat: (heartbeat.schedule(), chat(heartbeat)))
    simulation = run(case, terms=PEA.terms(), faults=fault.split(), habits=["steady-heartbeats"])
    assert len([entry for entry in simulation.entries if b"DataTransfer" in entry.data]) > 50
    assert simulation.verdict == verdict


@pytest.mark.parametrize("case", ["PEA-06", "E.8"])
def test_without_a_rig_the_end_of_the_offer_is_seen_in_the_meter_values(case):
    assert verdicts(run(case, rig=False, operator=True)[case])["offer-ends"] == "pass"


def test_a_stop_that_is_stamped_before_its_start_passes_with_a_warning(monkeypatch):
    def unset_after_a_cut(transactions, connector, transaction, reason):
        unset = {"timestamp": "1970-01-01T00:00:00.000Z"} if reason == "PowerLoss" else {}
        return stop_request(transactions, connector, transaction, reason) | unset

    assert check(run("PEA-10")["PEA-10"], "timestamp").notes == ()
    stop_request = Transactions.stop_request
    monkeypatch.setattr(Transactions, "stop_request", unset_after_a_cut)
    stamp = check(run("PEA-10")["PEA-10"], "timestamp")
    assert (stamp.verdict, ["earlier than its start" in str(note) for note in stamp.notes]) == ("pass", [True])


def test_a_charger_that_never_starts_is_not_blamed_for_being_switched_off():
    assert verdicts(run("PEA-03", faults=["ignores-remote-start"])["PEA-03"])["starts-again"] == "incomplete"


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


@pytest.mark.parametrize("rule", ["binary-frame", "invalid-utf8"])
def test_a_frame_that_is_not_utf_8_text_is_a_framing_error(rule):
    fault = json.dumps({"rule": rule, "values": {}}).encode()
    simulation = run("PEA-23", prepare=lambda link: link.append(Kind.FAULT, fault))
    assert verdicts(simulation["PEA-23"]) == {"framing": "fail", "schema": "pass"}


def test_a_schedule_that_never_showed_a_limit_does_not_pass_for_lifting_it():
    found = verdicts(run("D.4", faults=["composite-without-schedule"])["D.4"])
    assert (found["schedule"], found["lifted"], found.get("schedule-lifted")) == ("fail", "pass", None)


def test_a_heartbeat_left_over_from_a_boot_answer_does_not_pass_for_a_changed_key():
    terms = PEA.terms("rehearsal")
    charger = charger_for(terms, faults=["stores-heartbeat-interval"])
    assert simulate(terms, ["PEA-04", "PEA-20"], charger=charger)["PEA-20"].verdict == "fail"


def test_a_list_of_roots_that_never_came_does_not_show_that_one_is_absent(monkeypatch):
    def crash(roots, request):
        raise Refusal("InternalError")

    monkeypatch.setattr(Roots, "get_installed_certificate_ids", crash)
    found = verdicts(run("TC_078_CS", terms=usual_terms("ocpp16"))["TC_078_CS"])
    assert (found["answer"], found["not-listed"]) == ("pass", "incomplete")


def test_samples_that_cease_are_not_said_to_have_come_meanwhile(monkeypatch):
    tick, ticks = Sampler.tick, count()
    monkeypatch.setattr(Sampler, "tick", lambda *arguments: next(ticks) < 3 and tick(*arguments))
    assert check(run("PEA-13")["PEA-13"], "sample-period").rendered()["observed"] == "No MeterValues within 10 s"


def test_a_message_of_the_right_kind_and_the_wrong_content_is_told_from_none():
    observed = check(run("A.5", faults=["trigger-ignores-connector"])["A.5"], "status").rendered()["observed"]
    assert observed.startswith("No StatusNotification with the awaited content within 15 s. Meanwhile it sent: Status")
