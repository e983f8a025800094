"""Each kind of fault, in every field of every message that a charger can send."""

import pytest
from ocpp.v16.enums import Action

from ocpp_gateway.protocol.actions import ACTIONS, TO_CHARGER
from ocpp_gateway.protocol.catalogue import Layer, Severity
from ocpp_gateway.protocol.findings import describe
from ocpp_gateway.protocol.schemas import schema_of
from ocpp_gateway.protocol.validation import command_deviations
from tests.ocpp_gateway.protocol.conversation import Conversation, sample
from tests.ocpp_gateway.protocol.examples import MESSAGES, example, exchange, places

ABSENT = object()
WRONG_TYPES = {"string": 5, "integer": "1", "number": "1", "boolean": "true", "array": {}, "object": "x"}


def spoilings(name, schema, required):
    """A wrong value, and the rule that must name it."""
    yield WRONG_TYPES[schema["type"]], "wrong-type"
    yield None, "wrong-type"
    if required:
        yield ABSENT, "property-missing"
    if "maxLength" in schema:
        yield "x" * (schema["maxLength"] + 1), "string-too-long"
    if "enum" in schema:
        yield schema["enum"][0].swapcase(), "value-not-allowed"
    if schema["type"] == "number":
        yield 6.25, "too-many-decimals"
    if name in ("meterValue", "sampledValue", "chargingSchedulePeriod"):
        yield [], "list-empty"
    if name == "connectorId":
        yield -1, "number-too-small"
    if schema.get("format") == "date-time":
        yield "yesterday", "timestamp-invalid"
        yield "2026-03-02T04:00:00", "timestamp-no-zone"
        yield "2026-03-02T11:00:00+0700", "timestamp-not-rfc3339"
        yield "2026-03-02T11:00:00+07:00", "timestamp-offset"
    elif required and schema["type"] == "string" and "enum" not in schema and name != "value":
        yield "", "string-empty"


def schema_findings(action, reply, payload):
    talk = Conversation()
    answer = exchange(talk, action, reply, payload)
    assert reply or answer[0] == 3, "a faulty request is still answered normally"
    return [(finding.rule, finding.path) for finding in talk.findings if finding.layer is Layer.SCHEMA]


@pytest.mark.parametrize(("action", "reply"), MESSAGES)
def test_a_fault_in_any_field_is_named_with_its_path(action, reply):
    schema = schema_of(action, reply=reply)
    payload = example(schema)
    assert schema_findings(action, reply, payload) == []
    assert schema_findings(action, reply, payload | {"extra": 1}) == [("property-unknown", "extra")]
    for path, child, holder, key, required in list(places(schema, payload)):
        right = holder[key]
        for wrong, rule in spoilings(key, child, required):
            holder[key] = wrong
            if wrong is ABSENT:
                del holder[key]
            assert schema_findings(action, reply, payload) == [(rule, path)]
        if child["type"] == "object":
            holder[key] = right | {"extra": 1}
            assert schema_findings(action, reply, payload) == [("property-unknown", f"{path}.extra")]
        holder[key] = right


@pytest.mark.parametrize(("action", "reply"), MESSAGES)
def test_a_null_payload_is_an_empty_one(action, reply):
    required = schema_of(action, reply=reply).get("required", [])
    assert schema_findings(action, reply, None) == [("property-missing", name) for name in required]


@pytest.mark.parametrize(("action", "name"), [("MeterValues", "meterValue"), ("StopTransaction", "transactionData")])
def test_both_spellings_of_celsius_are_right_and_no_unit_for_frequency_is(action, name):
    def judged(unit, measurand):
        payload = example(schema_of(action))
        payload[name][0]["sampledValue"] = [sample(50, unit=unit, measurand=measurand)]
        return [rule for rule, _path in schema_findings(action, False, payload)]

    assert judged("Celsius", "Temperature") == judged("Celcius", "Temperature") == []
    assert judged("Hz", "Frequency") == judged("Hertz", "Frequency") == ["unit-for-frequency"]


def test_optional_lists_may_be_empty():
    stop = example(schema_of("StopTransaction")) | {"transactionData": []}
    assert schema_findings("StopTransaction", False, stop) == []
    assert schema_findings("GetConfiguration", True, {"configurationKey": [], "unknownKey": []}) == []
    assert schema_findings("GetInstalledCertificateIds", True, {"status": "NotFound", "certificateHashData": []}) == []


def test_every_fault_of_a_frame_is_reported():
    found = schema_findings("StartTransaction", False, {"connectorId": 0, "idTag": "x" * 21, "meterStart": 1.5, "a": 1})
    assert sorted(found) == [
        ("number-too-small", "connectorId"),
        ("property-missing", "timestamp"),
        ("property-unknown", "a"),
        ("string-too-long", "idTag"),
        ("wrong-type", "meterStart"),
    ]


def test_a_frame_with_a_hundred_thousand_faults_gives_a_bounded_list():
    talk = Conversation().booted()
    talk.send([2, "a", "MeterValues", {"connectorId": 1, "meterValue": [{}] * 50_000}])
    assert talk.rules() == ["property-missing"] * 200


def test_the_actions_are_those_of_the_ocpp_package():
    assert {action.value for action in Action} == ACTIONS


@pytest.mark.parametrize("action", TO_CHARGER)
def test_every_command_has_a_payload_that_may_be_sent(action):
    assert command_deviations(action, example(schema_of(action))) == []


@pytest.mark.parametrize(
    ("action", "payload", "rule"),
    [
        ("Reset", {"type": "Warm"}, "value-not-allowed"),
        ("UnlockConnector", {"connectorId": 0}, "number-too-small"),
        ("GetDiagnostics", {"location": "my server"}, "uri-invalid"),
        ("Heartbeat", {}, "action-wrong-direction"),
        ("Explode", {}, "action-unknown"),
        ("CancelReservation", {"reservationId": 2**64}, "payload-not-json"),
    ],
)
def test_a_command_that_must_not_be_sent_says_why(action, payload, rule):
    (fault,) = command_deviations(action, payload)
    assert fault.rule == rule
    assert "{" not in str(describe(fault))


@pytest.mark.parametrize(
    ("text", "rule"),
    [("AB\0", "string-control-character"), ("AB\r\n", "string-control-character"), ("充電", "string-not-ascii")],
)
def test_text_beyond_printable_ascii_is_named_except_in_free_data(text, rule):
    talk = Conversation().booted()
    talk.call("Authorize", idTag=text)
    talk.configuration(Name=text)
    talk.call("DataTransfer", vendorId="x", data=text)
    assert [(found.rule, found.path) for found in talk.findings] == [
        (rule, "idTag"),
        (rule.replace("string-not", "text-not"), "configurationKey[0].value"),
    ]


def test_natural_language_gets_only_a_warning():
    talk = Conversation().booted()
    talk.status("Available", info="พร้อม")
    assert (talk.only().rule, talk.only().severity) == ("text-not-ascii", Severity.WARNING)
