"""The security cases leave the charger as it was, or say that they could not."""

from dataclasses import replace
from datetime import timedelta
from itertools import count, pairwise

import pytest

from ocpp_gateway.bench import simulated
from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.bench.simulated_equipment import KEY, UNTRUSTED_URL, URL, SimulatedEquipment
from ocpp_gateway.bench.simulated_operator import SimulatedOperator
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.security import Security
from tests.ocpp_gateway.plans.runs import check, commands, events, not_passed, run, usual_terms, verdicts, whole_run

TERMS = usual_terms("ocpp16")


def profiles_asked(simulation):
    changes = commands(simulation.entries, "ChangeConfiguration")
    return [each["value"] for each in changes if each["key"] == "SecurityProfile"]


@pytest.mark.parametrize("during", [1, 2])
@pytest.mark.parametrize("case", ["TC_085_CS", "TC_086_CS", "TC_087_CS"])
def test_a_link_that_drops_while_the_operator_works_is_not_taken_for_the_new_profile(case, during):
    links = []

    def prepare(link):
        links.append(link)
        SimulatedOperator(link, pace=120)
        attend, prompts = link.on_prompt, count(1)

        def on_prompt(prompt):
            if prompt.step.get("fields", {}).get("action") == "set_security" and next(prompts) == during:
                link.later(timedelta(seconds=5), lambda: link.drop(Cause.LOST))
            attend(prompt)

        link.on_prompt = on_prompt

    assert not_passed(run(case, terms=TERMS, rig=False, operator=True, prepare=prepare)) == []
    assert (links[0].secure, links[0].charger.link.profile()) == (False, 0)


def test_a_charger_that_only_says_that_it_took_its_own_key_back_is_not_called_restored(monkeypatch):
    change = Security.change_key
    monkeypatch.setattr(
        Security, "change_key", lambda self, digits: "Accepted" if digits == KEY.hex() else change(self, digits)
    )
    (outcome,) = run("TC_073_CS", terms=TERMS).outcomes
    assert "restored" in {each.id for each in outcome.checks if each.verdict != "pass"}


def test_behind_a_proxy_no_charger_is_raised_to_its_certificate(monkeypatch):
    shown = simulated._security
    monkeypatch.setattr(simulated, "_security", lambda order: {**shown(order), "suites": None})
    simulation = run("TC_087_CS", terms=TERMS)
    assert (simulation.verdict, profiles_asked(simulation)) == ("error", [])


def test_a_charger_with_no_root_for_the_labs_own_certificate_is_not_failed(monkeypatch):
    monkeypatch.setattr(SimulatedEquipment, "listener_root", lambda self: None)
    simulation = run("TC_083_CS", terms=TERMS)
    assert (simulation.verdict, profiles_asked(simulation)) == ("error", [])


def with_own_key(monkeypatch, length):
    """A charger that left the factory at profile 1."""
    key = b"k" * length
    monkeypatch.setattr(SimulatedEquipment, "_own_key", lambda self: key)
    charger = Charger(URL, key=key)
    charger.configuration.overwrite("SecurityProfile", "1")
    return charger


@pytest.mark.parametrize(("length", "verdict"), [(15, "fail"), (16, "pass"), (20, "pass"), (21, "fail")])
def test_a_key_has_16_to_20_bytes(monkeypatch, length, verdict):
    login = check(run("TC_085_CS", terms=TERMS, charger=with_own_key(monkeypatch, length))["TC_085_CS"], "login")
    assert (login.verdict, str(login.observed)) == (verdict, f"A key of {length} bytes")


@pytest.mark.parametrize("length", [15, 32])
def test_a_key_that_ocpp_cannot_set_is_put_back_by_hand(monkeypatch, length):
    charger = with_own_key(monkeypatch, length)
    assert run("TC_073_CS", terms=TERMS, charger=charger).verdict == "pass"
    assert (charger.link.key, charger.link.profile()) == (b"k" * length, 1)


@pytest.mark.parametrize(
    ("length", "verdict", "changes"), [(15, "incomplete", 0), (20, "pass", 2), (32, "incomplete", 0)]
)
def test_with_nobody_to_put_it_back_a_key_is_changed_only_if_ocpp_can(monkeypatch, length, verdict, changes):
    charger = with_own_key(monkeypatch, length)
    simulation = run("TC_073_CS", terms=TERMS, charger=charger, rig=False)
    keys = [each["key"] for each in commands(simulation.entries, "ChangeConfiguration")]
    assert (simulation.verdict, keys.count("AuthorizationKey"), charger.link.key) == (verdict, changes, b"k" * length)


@pytest.mark.parametrize(("timings", "seconds"), [("official", 240), ("rehearsal", 3)])
def test_a_charger_that_later_tries_the_untrusted_listener_with_less_care_fails(monkeypatch, timings, seconds):
    usual, first = Link.order, []

    def order(link):
        careful = usual(link)
        if careful.url != UNTRUSTED_URL:
            return careful
        first.append(link.charger.now)
        return replace(careful, verifies=link.charger.now - first[0] < timedelta(seconds=seconds))

    monkeypatch.setattr(Link, "order", order)
    simulation = run("TC_086_CS", terms=usual_terms("ocpp16", timings))
    looks = [each.details for each in events(simulation.entries, Event.EQUIPMENT)]
    assert [each["body"] for each in looks if each["what"] == "untrusted_refused"][-1] is True
    assert verdicts(simulation["TC_086_CS"])["distrusts"] == "fail"


def test_a_case_warns_of_a_lock_out_once():
    marks = [each for each in whole_run("ocpp16").entries if event_of(each) in (Event.CASE_STARTED, Event.WARNING)]
    warned = [earlier.details.get("case") for earlier, later in pairwise(marks) if event_of(later) == Event.WARNING]
    assert None not in warned
    assert {"TC_073_CS", "TC_074_CS", "TC_083_CS", "TC_086_CS", "TC_044_1_CS"} <= set(warned)
