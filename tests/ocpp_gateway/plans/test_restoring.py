"""A charger that drops out while it is being put back loses none of its settings."""

import pytest

from ocpp_gateway.bench.events import RunStart
from ocpp_gateway.bench.link import RigReply
from ocpp_gateway.plans.runner import end_run, run_case, start_run
from ocpp_gateway.protocol.journal import Cause
from tests.ocpp_gateway.plans.runs import REHEARSAL, asks, check, commands, replayed, run, when
from tests.ocpp_gateway.plans.test_runner import begin, is_as_new, switched_on


def restores_the_ping(entry):
    wanted = {"key": "WebSocketPingInterval", "value": "60"}
    return asks("ChangeConfiguration")(entry) and entry.details["payload"] == wanted


def power(link, action):
    link.by_hand("POST", "/api/action", {"action": action})


def hang(link):
    """The socket stays open, as it does when a network cable is pulled."""
    link.charger.dispatcher.receive = lambda text: None


def test_a_setting_whose_restoring_was_lost_with_the_link_is_put_back_on_its_return():
    links = []

    def drop(link):
        links.append(link)
        link.drop(Cause.LOST)

    assert run("PEA-19", prepare=when(restores_the_ping, drop)).verdict == "pass"
    assert is_as_new(links[0])


@pytest.mark.parametrize("leave", [hang, lambda link: power(link, "power_off")], ids=["silent", "switched-off"])
def test_the_next_run_puts_the_settings_back_before_its_first_case(leave):
    link = switched_on()
    start = begin(link, "PEA-19")
    when(restores_the_ping, leave)(link)
    outcomes = [run_case(link, REHEARSAL, start, "PEA-19")]
    left = end_run(link, REHEARSAL, start)
    assert "key WebSocketPingInterval" in left

    vars(link.charger.dispatcher).pop("receive", None)
    power(link, "power_on")
    link.run_for(5)
    start = start_run(link, RunStart("next", ("PEA-05",)), link.state, link.secure, left)
    pings = []
    when(asks("RemoteStartTransaction"), lambda link: pings.append(link.charger.link.ping_seconds()))(link)
    outcomes.append(run_case(link, REHEARSAL, start, "PEA-05"))
    assert (pings, outcomes[1].verdict) == ([60], "pass")
    assert end_run(link, REHEARSAL, start) == {}
    assert replayed(link.entries, REHEARSAL) == outcomes


def test_a_charger_that_is_still_testing_itself_after_a_boot_is_not_left_switched_off():
    links = []
    simulation = run("PEA-04", "PEA-19", "PEA-12", habits=["long-self-test"], prepare=links.append)
    assert commands(simulation.entries, "ChangeAvailability") == []
    assert links[0].charger.connectors[1].operative


def test_a_rig_that_dies_in_the_middle_of_a_step_does_not_keep_the_settings_from_being_put_back():
    links = []

    def break_rig(link):
        links.append(link)
        link.rig = lambda *request: RigReply("failed", cause="connection refused")

    simulation = run("PEA-10", "PEA-12", prepare=when(lambda entry: b"release_emergency" in entry.data, break_rig))
    assert is_as_new(links[0])
    assert "emergency-stop" in check(simulation["PEA-10"], "restored").rendered()["observed"]
    # The stop is still pressed, so the next case cannot be held against the charger either.
    assert [outcome.verdict for outcome in simulation.outcomes] == ["error", "error"]
