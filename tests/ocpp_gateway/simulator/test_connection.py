"""Booting, heartbeats, the offline queue and resets."""

from itertools import pairwise

import pytest

from ocpp_gateway.simulator.effects import Close
from tests.ocpp_gateway.simulator.central import IGNORE, REFUSE, Central, profile


def gaps(times):
    return [round(later - earlier, 3) for earlier, later in pairwise(times)]


def test_a_rejected_charger_is_silent_until_the_interval_has_passed():
    central = Central(answers={"BootNotification": {"status": "Rejected", "interval": 40}})
    assert central.call("ClearCache") is None
    central.plug("B")
    central.wait(35)
    assert [(each.second, each.action) for each in central.heard] == [(0, "BootNotification"), (40, "BootNotification")]


def test_a_pending_charger_answers_and_sends_only_what_is_triggered():
    central = Central(answers={"BootNotification": {"status": "Pending", "interval": 40}})
    central.plug("C")
    assert central.status_of("RemoteStartTransaction", idTag="TAG") == "Rejected"
    assert central.status_of("TriggerMessage", requestedMessage="Heartbeat") == "Accepted"
    central.answers.clear()
    assert central.status_of("TriggerMessage", requestedMessage="BootNotification") == "Accepted"
    assert [each.action for each in central.heard[:3]] == ["BootNotification", "Heartbeat", "BootNotification"]
    assert central.status_of("TriggerMessage", requestedMessage="BootNotification") == "Rejected"


def test_an_unanswered_boot_is_sent_again():
    central = Central(answers={"BootNotification": IGNORE})
    central.wait(85)
    assert central.times("BootNotification") == [0, 40, 80]


def test_the_heartbeat_interval_is_one_of_inactivity():
    central = Central(answers={"BootNotification": {"interval": 20}})
    central.wait(50)
    central.call("ClearCache")
    central.wait(25)
    assert central.times("Heartbeat") == [20, 40, 70]


def test_pings_follow_their_key():
    central = Central()
    central.configure(WebSocketPingInterval=45)
    central.wait(100)
    central.configure(WebSocketPingInterval=0)
    central.wait(500)
    assert central.pings == [45, 90]


def test_it_takes_the_time_from_the_central_system():
    central = Central(answers={"BootNotification": {"currentTime": "2030-01-01T07:00:00+07:00"}})
    assert central.payloads("StatusNotification")[0]["timestamp"] == "2030-01-01T00:00:00.000Z"


def test_a_refused_stop_is_retried_at_growing_gaps_and_then_dropped():
    central = Central(answers={"StopTransaction": REFUSE})
    central.configure(TransactionMessageAttempts=4, TransactionMessageRetryInterval=60)
    central.call("RemoteStopTransaction", transactionId=central.charge())
    central.charge()
    central.wait(2000)
    assert gaps(central.times("StopTransaction")) == [60, 120, 180]
    assert central.times("StartTransaction")[1] == central.times("StopTransaction")[-1]


def test_a_start_that_is_never_confirmed_leaves_the_id_minus_one():
    central = Central(answers={"StartTransaction": REFUSE})
    central.charge()
    central.plug("A")
    central.wait(60)
    assert central.payloads("StopTransaction")[0]["transactionId"] == -1


def test_an_offline_transaction_is_delivered_in_order_with_the_id_given_later():
    central = Central()
    central.act("present_card")  # Puts the card in the cache.
    central.wait(70)
    central.cut_link()
    before = len(central.heard)
    central.plug("C")
    central.act("present_card")
    central.wait(130)
    central.act("present_card")
    central.reachable = True
    central.wait(2)
    late = central.heard[before:]
    assert [each.action for each in late] == [
        "StartTransaction",
        *["MeterValues"] * 2,
        "StopTransaction",
        "StatusNotification",
    ]
    assert {each.payload["transactionId"] for each in late[1:4]} == {central.transaction_id}
    assert late[-1].payload["status"] == "Finishing"


def test_a_message_in_flight_when_the_link_drops_is_sent_again():
    central = Central(answers={"StopTransaction": IGNORE})
    central.configure(TransactionMessageAttempts=1)
    central.call("RemoteStopTransaction", transactionId=central.charge())
    central.answers.clear()
    central.charger.disconnected(central.now)
    central.wait(2)
    first, second = central.payloads("StopTransaction")
    assert first == second
    assert central.statuses()[-1] == "Finishing"


@pytest.mark.parametrize("kind", ["Soft", "Hard"])
def test_a_reset_stops_the_transaction_and_then_boots(kind):
    central = Central()
    central.charge()
    assert central.status_of("Reset", type=kind) == "Accepted"
    central.wait(1)
    assert central.payloads("StopTransaction")[0]["reason"] == f"{kind}Reset"
    assert central.times("StopTransaction")[0] < central.times("BootNotification")[1]
    assert Close(graceful=kind == "Soft") in central.effects


def test_a_power_cut_stops_the_meter_and_is_reported_after_the_boot():
    central = Central()
    central.charge()
    central.act("power_off")
    assert central.offer() == 0
    central.wait(600)
    central.act("power_on")
    (start,), (stop,) = central.payloads("StartTransaction"), central.payloads("StopTransaction")
    assert (stop["reason"], stop["meterStop"] - start["meterStart"]) == ("PowerLoss", 5)
    assert central.times("StopTransaction") == central.times("BootNotification")[1:]


def test_configuration_availability_and_default_profiles_survive_a_reboot():
    central = Central(connectors=2)
    central.configure(ConnectionTimeOut=7)
    central.call("ChangeAvailability", connectorId=2, type="Inoperative")
    central.call("SetChargingProfile", connectorId=0, csChargingProfiles=profile(10))
    central.call("Reset", type="Hard")
    central.wait(2)
    central.charge()
    assert central.call("GetConfiguration", key=["ConnectionTimeOut"])["configurationKey"][0]["value"] == "7"
    assert central.statuses(2) == ["Available", "Unavailable", "Unavailable"]
    assert central.offer() == 10


def test_a_charger_that_hangs_up_when_rejected_comes_back_at_the_interval():
    central = Central(
        habits=["hangs-up-when-rejected"], answers={"BootNotification": {"status": "Rejected", "interval": 40}}
    )
    central.wait(85)
    assert central.times("BootNotification") == [0, 40, 80]
