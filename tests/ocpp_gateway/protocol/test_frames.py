import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from ocpp_gateway.protocol.decoding import MAX_DEPTH, MAX_FRAME_BYTES
from ocpp_gateway.protocol.frames import Call, CallError, CallResult, Unusable, answered_id, encode_call, parse_frame


def rules(frame):
    return [fault.rule for fault in frame.deviations]


def test_the_three_messages_are_read():
    assert parse_frame(b'[2,"a","Heartbeat",{}]') == Call("a", "Heartbeat", {})
    assert parse_frame(b' [ 3, "a", {"x": "1:2"} ]\r\n') == CallResult("a", {"x": "1:2"})
    assert parse_frame(b'[4,"a","NotSupported","no",{}]') == CallError("a", "NotSupported", "no", {}, [])


@pytest.mark.parametrize(
    ("data", "kind", "expected"),
    [
        (b'[2,"a","Heartbeat",null]', Call, ["payload-null"]),
        (b'[3,"a",null]', CallResult, ["payload-null"]),
        (b'[2,"a","Heartbeat"]', Call, ["element-count"]),
        (b'[2,"a","Heartbeat",{},{}]', Call, ["element-count"]),
        (b'[2,"a","Heartbeat",[]]', Call, ["element-type"]),
        (b'["2",7,"Heartbeat",null]', Call, ["element-type", "element-type", "payload-null"]),
        (b'[2,"","Heartbeat",{}]', Call, ["message-id-empty"]),
        (b'[3,"a","Reset",{"status":"Accepted"}]', CallResult, ["element-count"]),
        (b'[4,"a"]', CallError, ["element-count"]),
        (b'[4,"a","FormatViolation",null,null]', CallError, ["element-type", "element-type", "error-code-unknown"]),
        (b'[4,"a","OccurrenceConstraintViolation","",{}]', CallError, ["error-code-unknown"]),
        (b'\xef\xbb\xbf[2,"a","Heartbeat",{}]', Call, ["json-byte-order-mark"]),
        (b'[2,"a","Heartbeat",{}]\0', Call, ["json-control-character"]),
        (b'[2,"a","Authorize",{"idTag":"A","idTag":"B"}]', Call, ["json-duplicate-key"]),
        (b'[2,"a","Authorize",{"idTag":"\\ud83d"}]', Call, ["json-half-surrogate"]),
        (b'[2,"a","Authorize",{"idTag":"\\ud83d\\udd0c\\\\ud83d\\u003a"}]', Call, []),
        (b'[2,"a","X",{"n":1e999,"m":' + b"9" * 5000 + b"}]", Call, []),
        (b"", Unusable, ["json-truncated"]),
        (b"ping", Unusable, ["json-invalid"]),
        (b"{}", Unusable, ["frame-not-array"]),
        (b"[]", Unusable, ["frame-not-array"]),
        (b'[true,"a",{}]', Unusable, ["message-type-unknown"]),
        (b'[2,null,"Heartbeat",{}]', Unusable, ["element-type"]),
        (b'[2,"a",7,"x"]', Unusable, ["element-type", "element-type"]),
        (b'[3,"a"]', Unusable, ["element-count"]),
    ],
)
def test_every_fault_of_a_frame_is_named(data, kind, expected):
    frame = parse_frame(data)
    assert (type(frame), rules(frame)) == (kind, expected)


@pytest.mark.parametrize(
    ("data", "rule", "offset"),
    [
        (b'[3,"s1",{"configurationKey":[]', "json-truncated", 30),
        (b'[3,"s1",{"a":"unfinis', "json-truncated", 21),
        ('[3,"s1",{"ก":"abc\0"}]'.encode(), "json-control-character", 19),
        (b'[3,"s1",{"a":"NaN","b":NaN}]', "json-invalid", 23),
        (b'[3,"s1",{}][3,"s2",{}]', "json-invalid", 11),
        (b'[3,"s1",{"a":"\xff"}]', "invalid-utf8", 14),
    ],
)
def test_broken_json_gives_its_byte_offset_and_still_settles_its_call(data, rule, offset):
    frame = parse_frame(data)
    assert (rules(frame), frame.deviations[0].values["offset"], answered_id(frame)) == ([rule], offset, "s1")


def test_a_frame_may_be_as_large_as_the_limit_and_no_larger():
    def frame(size):
        return b'[2,"a","DataTransfer",{"data":"'.ljust(size - 3, b"x") + b'"}]'

    assert rules(parse_frame(frame(MAX_FRAME_BYTES))) == []
    refused = parse_frame(frame(MAX_FRAME_BYTES + 1))
    assert (rules(refused), refused.id) == (["frame-too-large"], "a")


@pytest.mark.parametrize("levels", [MAX_DEPTH, MAX_DEPTH + 1, 300, 200_000])
@pytest.mark.parametrize(("opening", "closing"), [(b"[", b"]"), (b'{"}":', b"}")])
def test_a_frame_may_be_as_deep_as_the_limit_and_no_deeper(levels, opening, closing):
    levels = min(levels, MAX_FRAME_BYTES // 8)
    data = b'[2,"a","X",{"x":' + opening * (levels - 2) + b"1" + closing * (levels - 2) + b"}]"
    assert rules(parse_frame(data)) == ([] if levels <= MAX_DEPTH else ["frame-too-deep"])


def test_brackets_in_a_string_or_side_by_side_are_not_depth():
    assert rules(parse_frame(encode_call("a", "X", {"text": "[{" * 100, "list": [{}] * 100}))) == []


def test_datetimes_and_decimals_are_written_as_ocpp_wants_them():
    payload = {"at": datetime(2026, 3, 2, 4, 0, 0, 123999, UTC), "limit": Decimal("6.1"), "whole": Decimal("16.0")}
    written = encode_call("a", "X", payload)
    assert json.loads(written)[3] == {"at": "2026-03-02T04:00:00.123Z", "limit": 6.1, "whole": 16}
