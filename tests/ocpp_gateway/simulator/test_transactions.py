"""Cards, remote commands, statuses and the meter."""

from datetime import timedelta

import pytest

from ocpp_gateway.simulator.hardware import CARDS
from tests.ocpp_gateway.simulator.central import START, Central, profile

ENERGY = "Energy.Active.Import.Register"


def test_a_card_starts_and_stops_a_transaction_and_another_card_does_not():
    central = Central()
    central.plug("B")
    central.act("present_card", type="B")
    central.plug("C")
    central.act("present_card", type="A")
    assert not central.payloads("StopTransaction")
    central.act("present_card", type="B")
    central.plug("A")
    assert central.payloads("Authorize") == [{"idTag": CARDS["B"]}]
    assert central.statuses() == ["Available", "Preparing", "SuspendedEV", "Charging", "Finishing", "Available"]
    assert central.payloads("StopTransaction")[0].items() >= {"reason": "Local", "idTag": CARDS["B"]}.items()


def test_a_refused_card_starts_nothing():
    central = Central(answers={"Authorize": {"idTagInfo": {"status": "Blocked"}}})
    central.plug("C")
    central.act("present_card")
    assert central.payloads("Authorize")
    assert not central.payloads("StartTransaction")


def test_a_start_that_is_refused_is_stopped():
    central = Central(answers={"StartTransaction": {"idTagInfo": {"status": "Invalid"}}})
    central.charge()
    assert central.payloads("StopTransaction")[0]["reason"] == "DeAuthorized"


def test_the_cache_spares_a_second_authorize_until_it_is_cleared():
    central = Central()
    central.configure(LocalPreAuthorize="true")
    central.act("present_card")
    central.act("present_card")
    assert len(central.payloads("Authorize")) == 1
    central.call("ClearCache")
    central.act("present_card")
    assert len(central.payloads("Authorize")) == 2


def test_a_remote_start_waits_for_the_cable_no_longer_than_the_timeout():
    central = Central()
    central.call("RemoteStartTransaction", idTag="TAG")
    central.wait(61)
    central.plug("C")
    assert central.statuses() == ["Available", "Preparing", "Available", "Preparing"]


def test_the_emergency_stop_faults_every_connector_until_it_is_released():
    central = Central(connectors=2)
    central.charge()
    central.act("emergency_stop")
    assert central.status_of("RemoteStartTransaction", idTag="TAG", connectorId=2) == "Rejected"
    central.act("release_emergency_stop")
    assert central.payloads("StopTransaction")[0]["reason"] == "EmergencyStop"
    assert central.statuses(2) == ["Available", "Faulted", "Available"]


def test_going_out_of_service_waits_for_the_transaction():
    central = Central()
    transaction = central.charge()
    assert central.status_of("ChangeAvailability", connectorId=0, type="Inoperative") == "Scheduled"
    assert (central.statuses(0)[-1], central.statuses()[-1]) == ("Available", "Charging")
    central.call("RemoteStopTransaction", transactionId=transaction)
    assert central.statuses(0)[-1] == central.statuses()[-1] == "Unavailable"


def test_a_status_shorter_than_the_minimum_duration_is_left_out():
    central = Central()
    central.configure(MinimumStatusDuration=5)
    central.charge()
    central.wait(5)
    assert central.statuses() == ["Available", "Charging"]


def test_a_reservation_admits_only_its_driver_and_lapses():
    central = Central(connectors=2)
    expiry = (START + timedelta(minutes=5)).isoformat()
    for number, tag in ((1, "tag"), (2, "OTHER")):
        central.call("ReserveNow", connectorId=number, expiryDate=expiry, idTag=tag, reservationId=number)
    assert central.status_of("ReserveNow", connectorId=2, expiryDate=expiry, idTag="X", reservationId=3) == "Occupied"
    assert central.status_of("RemoteStartTransaction", idTag="TAG", connectorId=2) == "Rejected"
    central.charge()
    central.wait(300)
    assert central.payloads("StartTransaction")[0]["reservationId"] == 1
    assert central.statuses(2) == ["Available", "Reserved", "Available"]
    assert central.status_of("CancelReservation", reservationId=2) == "Rejected"


def test_with_no_rig_it_plugs_in_again_after_each_transaction():
    central = Central(plugs_itself=True)
    central.wait(2)
    central.call("RemoteStartTransaction", idTag="TAG")
    central.wait(1)
    central.call("RemoteStopTransaction", transactionId=central.transaction_id)
    central.wait(10)
    assert central.statuses() == ["Available", "Preparing", "Charging", "Finishing", "Available", "Preparing"]


@pytest.mark.parametrize(("hardware", "watts_per_amp"), [({}, 690), ({"phases": 1}, 230), ({"dc": True}, 400)])
def test_energy_is_exactly_power_times_time(hardware, watts_per_amp):
    central = Central(**hardware)
    central.configure(MeterValueSampleInterval=7)
    central.charge(chargingProfile=profile({0: 10, 3600: 6.5, 10800: 0}, "TxProfile"))
    central.wait(11000)
    central.plug("A")
    (start,), (stop,) = central.payloads("StartTransaction"), central.payloads("StopTransaction")
    assert stop["meterStop"] - start["meterStart"] == (10 + 13) * watts_per_amp


def test_aligned_values_fall_on_the_clock_and_end_up_in_the_stop():
    central = Central()
    central.configure(MeterValueSampleInterval=0, ClockAlignedDataInterval=900, StopTxnAlignedData=ENERGY)
    central.charge()
    central.wait(1800)
    central.plug("A")
    sent = [each["meterValue"][0] for each in central.payloads("MeterValues")]
    assert [each["timestamp"][11:] for each in sent] == ["04:15:00.000Z", "04:30:00.000Z"]
    assert central.times("MeterValues") == [840, 1740]
    assert central.payloads("StopTransaction")[0]["transactionData"] == sent


def test_a_measurand_is_accepted_only_if_this_hardware_can_measure_it():
    def answer(value, **hardware):
        return Central(**hardware).status_of("ChangeConfiguration", key="MeterValuesSampledData", value=value)

    assert [answer("SoC"), answer("SoC", dc=True)] == ["Rejected", "Accepted"]
    assert [answer("Voltage.L2-N", phases=1), answer("Voltage.L2-N")] == ["Rejected", "Accepted"]
