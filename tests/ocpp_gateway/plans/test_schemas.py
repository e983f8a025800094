"""No message of the conformance plan escapes its schema."""

import pytest

from ocpp_gateway.plans.virtual import charger_for, simulate
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.simulator.patches import sending, setting
from ocpp_gateway.simulator.variation import FAULTS, USUAL, Variation
from tests.ocpp_gateway.plans.runs import run, usual_terms, verdicts, whole_run


def actions(kind):
    frames = (entry.frame for entry in whole_run("ocpp16").entries if entry.kind == kind)
    return {frame.action for frame in frames if isinstance(frame, Call)}


def test_a_stray_property_in_each_kind_of_message_is_named_by_some_case(monkeypatch):
    patches = tuple(sending(action, setting(stray=1)) for action in actions("in"))
    monkeypatch.setitem(FAULTS, "strays", Variation("strays", "", patches, USUAL, ()))
    terms = usual_terms("ocpp16")
    for fault, kind in (("strays", "in"), ("extra-property-in-answers", "out")):
        outcomes = simulate(terms, charger=charger_for(terms, faults=[fault])).outcomes
        failed = [each for outcome in outcomes for each in outcome.checks if each.verdict == "fail"]
        assert {each.id for each in failed} == {"schema"}
        named = " " + " ".join(each.rendered()["observed"] for each in failed)
        assert len(actions(kind)) > 10
        assert [action for action in actions(kind) if f" {action}:" not in named] == []


@pytest.mark.parametrize(("faults", "found"), [([], {}), (["extra-property-in-answers"], {"schema": "fail"})])
def test_a_case_that_cannot_go_on_fails_its_malformed_frames_and_passes_no_others(faults, found):
    (outcome,) = run("TC_012_CS", terms=usual_terms("ocpp16"), faults=[*faults, "rejects-remote-start"]).outcomes
    assert verdicts(outcome) == {"set-up": "incomplete", **found}
