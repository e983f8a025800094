"""The security cases leave the charger as it was, or say that they could not."""

from datetime import timedelta
from itertools import count

import pytest

from ocpp_gateway.bench import simulated
from ocpp_gateway.bench.simulated_equipment import KEY, SimulatedEquipment
from ocpp_gateway.bench.simulated_operator import SimulatedOperator
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.simulator.firmware.security import Security
from tests.ocpp_gateway.plans.runs import commands, not_passed, run, usual_terms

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
