"""The remaining requests, and what the charger does with input that it cannot use."""

import json
from importlib.resources import files

import jsonschema_rs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.hardware import CARDS
from tests.ocpp_gateway.simulator.central import START, Central, profile

REQUESTS = {
    "CancelReservation": {"reservationId": 1},
    "ChangeAvailability": {"connectorId": 1, "type": "Operative"},
    "ChangeConfiguration": {"key": "ClockAlignedDataInterval", "value": "60"},
    "ClearCache": {},
    "ClearChargingProfile": {"id": 9},
    "DataTransfer": {"vendorId": "x"},
    "SetChargingProfile": {
        "connectorId": 0,
        "csChargingProfiles": profile(
            {0: 10.1, 60: 8}, kind="Recurring", schedule={"startSchedule": START.isoformat(), "duration": 90}
        ),
    },
    "GetCompositeSchedule": {"connectorId": 1, "duration": 600},
    "GetConfiguration": {},
    "GetDiagnostics": {"location": "ftp://127.0.0.1/", "retries": 1, "startTime": START.isoformat()},
    "GetLocalListVersion": {},
    "RemoteStartTransaction": {"idTag": "TAG", "connectorId": 1},
    "TriggerMessage": {"requestedMessage": "MeterValues", "connectorId": 1},
    "RemoteStopTransaction": {"transactionId": 101},
    "ReserveNow": {"connectorId": 1, "expiryDate": "2027-01-01T00:00:00Z", "idTag": "TAG", "reservationId": 1},
    "SendLocalList": {"listVersion": 1, "updateType": "Full"},
    "UnlockConnector": {"connectorId": 1},
    "UpdateFirmware": {"location": "ftp://127.0.0.1/a.bin", "retrieveDate": START.isoformat()},
    "Reset": {"type": "Soft"},
}


def schema_errors(name, payload):
    schema = json.loads((files("ocpp") / "v16" / "schemas" / f"{name}.json").read_text())
    return [error.message for error in jsonschema_rs.Draft4Validator(schema).iter_errors(payload)]


@pytest.mark.parametrize("hardware", [{}, {"dc": True, "connectors": 2}])
def test_every_request_of_the_specification_is_served_and_every_frame_fits_its_schema(hardware):
    central = Central(**hardware)
    central.charge()
    for action, request in REQUESTS.items():
        assert schema_errors(f"{action}Response", central.call(action, **request)) == []
        central.wait(70)
    assert len({each.action for each in central.heard}) == 7
    assert [error for each in central.heard for error in schema_errors(each.action, each.payload)] == []


def test_configuration_is_refused_with_the_status_that_says_why():
    central = Central()

    def answer(key, value):
        return central.status_of("ChangeConfiguration", key=key, value=value)

    assert answer("heartbeatinterval", "30") == "Accepted"
    assert answer("HeartbeatInterval", "-1") == answer("NumberOfConnectors", "2") == "Rejected"
    assert answer("Colour", "red") == "NotSupported"
    assert central.call("GetConfiguration", key=["HeartbeatInterval", "Colour"]) == {
        "configurationKey": [{"key": "HeartbeatInterval", "readonly": False, "value": "30"}],
        "unknownKey": ["Colour"],
    }


def test_a_listed_card_charges_offline_until_an_update_removes_it():
    central = Central()
    entry = {"idTag": CARDS["A"], "idTagInfo": {"status": "Accepted"}}
    central.call("SendLocalList", listVersion=2, updateType="Full", localAuthorizationList=[entry])
    assert central.call("GetLocalListVersion") == {"listVersion": 2}
    assert central.status_of("SendLocalList", listVersion=2, updateType="Differential") == "VersionMismatch"
    central.cut_link()
    central.plug("C")
    central.act("present_card")
    assert central.offer() == 32
    central.reachable = True
    central.wait(2)
    central.call(
        "SendLocalList", listVersion=3, updateType="Differential", localAuthorizationList=[{"idTag": CARDS["A"]}]
    )
    assert central.call("GetLocalListVersion") == {"listVersion": 0}


def test_a_failed_upload_is_tried_as_often_as_asked():
    central = Central()
    central.uploads_work = False
    central.call("GetDiagnostics", location="ftp://127.0.0.1/", retries=2, retryInterval=5)
    central.wait(60)
    assert sum(isinstance(effect, Upload) for effect in central.effects) == 3
    assert central.payloads("DiagnosticsStatusNotification")[-1] == {"status": "UploadFailed"}


def test_a_firmware_update_waits_for_the_transaction_and_ends_with_a_boot():
    central = Central()
    central.charge()
    central.call("UpdateFirmware", **REQUESTS["UpdateFirmware"])
    central.wait(100)
    assert len(central.times("BootNotification")) == 1
    central.plug("A")
    central.wait(10)
    stages = [each["status"] for each in central.payloads("FirmwareStatusNotification")]
    assert stages == ["Downloading", "Downloaded", "Installing", "Installed"]
    assert [each["firmwareVersion"] for each in central.payloads("BootNotification")] == ["1.0.0", "2.0"]


def test_an_unusable_request_gets_the_error_code_for_its_kind():
    central = Central(habits=["no-reservations"])
    assert central.call("Dance") == "NotImplemented"
    assert central.call("CancelReservation", reservationId=1) == "NotSupported"
    assert central.call("Reset") == "ProtocolError"
    assert central.call("Reset", type="Gentle") == "PropertyConstraintViolation"
    assert central.call("UnlockConnector", connectorId="1") == "TypeConstraintViolation"
    assert central.call("GetDiagnostics", location="x", startTime="noon") == "PropertyConstraintViolation"


ODD_VALUES = st.sampled_from(
    [
        None,
        -1,
        0,
        2**31,
        10**30,
        1e308,
        float("nan"),
        1.0,
        "",
        "\ud800",
        "9999-12-31T23:59:59Z",
        "0001-01-01T00:00:00Z",
        [],
        {},
    ]
)


@st.composite
def spoilt(draw, value):
    if isinstance(value, dict) and value and draw(st.integers(0, 9)):
        name = draw(st.sampled_from(sorted(value)))
        return {**value, name: draw(spoilt(value[name]))}
    if isinstance(value, list) and value:
        return [*value[:-1], draw(spoilt(value[-1]))]
    return draw(ODD_VALUES)


@settings(max_examples=30)
@given(st.data())
def test_no_odd_value_in_any_request_stops_the_charger(data):
    central = Central()
    central.charge()
    for action, request in REQUESTS.items():
        central.send(json.dumps([2, "odd", action, data.draw(spoilt(request))]))
        central.wait(3)
    central.wait(10)
    assert central.status_of("ClearCache") == "Accepted"


@pytest.mark.parametrize("text", ["", "{", "[]", "[3]", '[3,"x",{}]', '[4,"x"]', "[2,1,2,3]", "[" * 100_000])
def test_a_frame_that_cannot_be_answered_is_ignored(text):
    central = Central()
    sent = len(central.frames)
    central.send(text)
    assert len(central.frames) == sent


def test_the_same_inputs_give_the_same_frames():
    def frames():
        central = Central(habits=["uuid-ids", "jitter", "noisy-readings"])
        central.charge()
        central.wait(600)
        return central.frames

    assert frames() == frames()


def test_an_unknown_name_is_refused_with_the_nearest():
    assert "kwh" in HABITS
    with pytest.raises(ValueError, match="no habit named 'kw'; did you mean kwh"):
        Central(habits=["kw"])
