"""A charger that drops out while it is being put back loses none of its settings."""

from datetime import timedelta
from unittest.mock import patch

import pytest

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import RunStart
from ocpp_gateway.bench.knowledge import Knowledge
from ocpp_gateway.bench.link import RigReply
from ocpp_gateway.bench.simulated_operator import SimulatedOperator
from ocpp_gateway.bench.undoing import UNDOINGS, Stage, undoes
from ocpp_gateway.plans.runner import end_run, recover, run_case, start_run
from ocpp_gateway.plans.steps.configuration import configure
from ocpp_gateway.protocol.journal import Cause
from tests.ocpp_gateway.plans.runs import REHEARSAL, asks, check, commands, events, replayed, run, when
from tests.ocpp_gateway.plans.test_runner import Killed, begin, is_as_new, switched_on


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


def test_a_new_kind_of_change_is_undone_by_what_its_step_registered_even_by_another_worker():
    def reserve(bench):
        bench.will_undo("reservation 7", id=7)
        bench.call("ReserveNow", connectorId=1, idTag="A", reservationId=7, expiryDate=bench.now + timedelta(hours=1))
        configure(bench, {"ConnectionTimeOut": 99})
        raise Killed

    def cancel(bench, id):
        return bench.call("CancelReservation", reservationId=id).accepted

    link = switched_on()
    start = begin(link, "PEA-05")
    bench = Bench(link, REHEARSAL, Knowledge(link.entries[start - 1]))
    with pytest.raises(LookupError, match="how to undo 'reservation 7'"):
        reserve(bench)
    with patch.dict(UNDOINGS):
        undoes("reservation", stage=Stage.STORED)(cancel)
        with pytest.raises(Killed):
            reserve(bench)
        assert link.state.connectors[1].status == "Reserved"
        recover(link, REHEARSAL, start)
    assert [each.details["name"] for each in events(link.entries, "undone")] == [
        "reservation 7",
        "key ConnectionTimeOut",
    ]
    assert (link.state.connectors[1].status, is_as_new(link)) == ("Available", True)


def test_all_that_the_first_release_could_leave_open_is_undone_in_its_order():
    left = {
        "power": {"connector": 1},
        "emergency-stop": {"connector": 1},
        "declared-fault": {"connector": 1},
        "pilot-fault 1": {"connector": 1},
        "address": {},
        "profile 2": {"id": 2},
        "availability 1": {"connector": 1, "type": "Operative"},
        "key ConnectionTimeOut": {"key": "ConnectionTimeOut", "value": "77"},
        "reboot": {},
        "authorisation": {},
    }
    link = switched_on()
    SimulatedOperator(link)
    run_start = RunStart("next", (), attended=True)
    start = start_run(link, run_start, link.state, link.secure, dict(sorted(left.items())))
    assert end_run(link, REHEARSAL, start) == {}
    undone = [each.details["name"] for each in events(link.entries, "undone") if each.details["restored"]]
    assert undone == ["power", "declared-fault", "emergency-stop", *list(left)[3:]]
    assert link.charger.configuration.value("ConnectionTimeOut") == "77"


def test_two_steps_cannot_claim_one_kind():
    with pytest.raises(ValueError, match="'key' is undone elsewhere"):
        undoes("key", stage=Stage.KEY)(print)
