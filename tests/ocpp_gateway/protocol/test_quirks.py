"""Things that real chargers do, and recordings of other people's chargers."""

import io
import json
from collections import Counter
from pathlib import Path

import pytest

from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.inspector import Inspector, inspect
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.trace import read_trace
from tests.support.outside import outside_sample

RESULT, SILENCE = 3, None
# The findings of a quirk's last line, and the type of our answer to it.
EXPECTED = {
    "json-truncated": (["json-truncated"], SILENCE),
    "json-raw-nul": (["json-control-character"], SILENCE),
    "call-null-payload": (["payload-null"], RESULT),
    "callresult-null-payload": (["payload-null"], SILENCE),
    "callerror-too-short": (["element-count"], SILENCE),
    "message-type-unknown": (["message-type-unknown"], SILENCE),
    "message-id-reused": (["message-id-reused"], RESULT),
    "reply-unknown-id": (["reply-unknown-id"], SILENCE),
    "string-over-maxlength": (["string-too-long"], RESULT),
    "extra-property": (["property-unknown"], RESULT),
    "number-for-string": (["wrong-type"], RESULT),
    "error-code-not-in-enum": (["value-not-allowed"], RESULT),
    "unit-not-in-enum": (["unit-for-frequency"], RESULT),
    "empty-meter-array": (["list-empty"], RESULT),
    "timestamp-no-zone": (["timestamp-no-zone"], RESULT),
    "timestamp-offset": (["timestamp-offset"], RESULT),
    "celsius-two-spellings": ([], RESULT),
    "required-string-empty": (["string-empty"], RESULT),
    "security-extension-action": ([], RESULT),
    "timestamp-1970": (["clock-not-set"], RESULT),
    "transaction-id-minus-one": ([], RESULT),
    "transaction-id-zero": (["transaction-id-wrong"], RESULT),
    "register-goes-backwards": (["register-falls"], RESULT),
    "kwh-labelled-wh": (["energy-disagrees-with-power"], RESULT),
    "same-measurand-two-contexts": (["opening-sample-repeated"], RESULT),
    "message-id-too-long": (["message-id-too-long"], RESULT),
    "callresult-no-payload": (["element-count"], SILENCE),
    "integer-as-string": (["wrong-type"], RESULT),
}
RECORDINGS = {
    # Its one sample is the JSON number 1387, where the schema wants a string. Its clock stands in 2020.
    "em-simulator": {"wrong-type": 1, "backlog": 3},
    # It writes -1 for "no limit", and its random ids start from one seed at every boot.
    "microocpp": {"number-implausible": 2, "schedule-has-start": 2, "message-id-reused-after-boot": 4},
    "ocpp-ws-cli": {
        "configuration-empty": 1,
        "required-key-unknown": 1,
        "schedule-missing": 4,
        "faulted-without-error": 1,
    },
    # It samples a transaction's own energy, claims 150 kW while counting 11 kW, and boots twice after a reset.
    "shiv3": {
        "triggered-before-confirmation": 3,
        "energy-disagrees-with-power": 2,
        "register-rebased": 2,
        "meter-stop-too-low": 1,
        "schedule-has-start": 2,
        "boot-repeated": 1,
    },
}


@pytest.fixture(scope="module")
def quirks():
    every = map(json.loads, Path(__file__).with_name("quirks.jsonl").read_text().splitlines())
    return {quirk["id"]: quirk for quirk in every}


def test_no_quirk_is_left_out(quirks):
    assert set(quirks) == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_quirk_gets_its_finding_and_its_answer(quirks, name):
    *earlier, last = read_trace(io.BytesIO("\n".join(map(json.dumps, quirks[name]["trace"])).encode()))
    inspector = Inspector()
    assert [finding for entry in earlier for finding in inspector.apply(entry)] == []
    findings, answer = inspector.apply(last), respond(inspector.state, last)
    assert ([finding.rule for finding in findings], answer and json.loads(answer)[0]) == EXPECTED[name]
    assert all(finding.severity is Severity.NOTE for finding in findings) == quirks[name]["legal"]
    assert bool(inspector.state.outstanding) == (name == "reply-unknown-id")


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_has_the_findings_that_its_frames_bear_out(name):
    findings = inspect(read_trace(outside_sample(f"traces/{name}.jsonl")))
    assert Counter(finding.rule for finding in findings) == RECORDINGS[name]
