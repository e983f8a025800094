import gzip
import io
import json
import sys
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from certification.console import UnusableInput
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.steering import AnswerBoot
from ocpp_gateway.protocol.trace import MAX_LINE, TraceReader, read_trace, trace_line
from tests.ocpp_gateway.protocol.conversation import Conversation

FOUR = datetime(2026, 3, 2, 4, tzinfo=UTC)
LINE = {"t": "2026-03-02T04:00:00.000Z", "dir": "in", "frame": '[2,"ก\u2028","Heartbeat",{}]'}
TEXT = (json.dumps(LINE, ensure_ascii=False) + "\n") * 2


def read(data):
    return list(read_trace(io.BytesIO(data)))


@given(st.sampled_from([Kind.IN, Kind.OUT]), st.binary() | st.text().map(str.encode), st.integers(1, 10**12))
def test_any_frame_comes_back_exactly(kind, data, position):
    entry = Entry(position, FOUR, kind, data)
    assert trace_line(entry).isascii()
    assert read(trace_line(entry)) == [entry]


def test_a_journal_with_events_comes_back_exactly(tmp_path):
    talk = Conversation().booted()
    talk.steer(AnswerBoot("Pending"))
    talk.event(Kind.BENCH, event="prompt", answer="ใช่\0\ud800", reading=6.1, big=10**30)
    talk.record(Kind.UPLOAD, '{ "name": "ก.log" }'.encode())
    with (tmp_path / "trace.jsonl").open("wb") as file:
        file.writelines(map(trace_line, talk.entries))
    assert list(read_trace(tmp_path / "trace.jsonl")) == talk.entries


def test_an_integer_beyond_64_bits_is_not_rounded():
    event = Entry(1, FOUR, Kind.BENCH, b'{"event":"noted","name":"id","value":18446744073709551617}')
    assert read(trace_line(event)) == [event]
    frame = [2, "m1", "StopTransaction", {"transactionId": 2**64 + 1}]
    assert json.loads(read(json.dumps({**LINE, "frame": frame}).encode())[0].data) == frame


def test_a_time_that_is_nested_to_any_depth_is_refused():
    for depth in range(1, sys.getrecursionlimit() + 100):  # One depth can be parsed, but not quoted.
        with pytest.raises(UnusableInput, match="line 1"):
            read(b'{"dir": "in", "frame": "[]", "t": %b}' % (b"[" * depth + b"]" * depth))


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("\ufeff" + TEXT).encode("utf-16-be"),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", " \n\n\t\n", "\n\ufeff")),
        TEXT.rstrip().encode(),
        f"```json\n# bench 2\n{TEXT}```".encode(),
        ("[\n" + TEXT.replace("\n", ",\n") + "]").encode(),
        TEXT.encode() + b"\x1a",
        TEXT.encode() + b'{"t": "2026-03-02T04:00:00Z", "note": "another recorder\'s event"}',
        TEXT.replace("04:00:00.000Z", "11:00:00.000999+07:00").replace('"in"', '"IN"').encode(),
        gzip.compress(TEXT.encode("utf-16")),
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(data):
    assert read(data) == [Entry(position, FOUR, Kind.IN, LINE["frame"].encode()) for position in (1, 2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("escaped", [True, False])
def test_a_last_line_cut_off_at_any_byte_is_skipped(encoding, escaped):
    line = json.dumps(LINE | {"n": 12, "more": False, "ratio": -1.5e30}, ensure_ascii=escaped)
    whole = f"{line}\n{line}".encode(encoding)
    for length in range(len(f"{line}\n{{".encode(encoding)), len(whole) - 1):
        reader = TraceReader(io.BytesIO(whole[:length]), "trace")
        assert (len(list(reader)), reader.cut_off_line) == (1, 2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'{"t": "2026-03', "not JSON"),
        (b"t,dir,frame", "not JSON"),
        (b'[2,"a","Heartbeat",{}]', "not an object"),
        (b"[" * 100_000, "nested too deeply"),
        (json.dumps(LINE | {"dir": "up"}).encode(), '"dir" is "up"'),
        (json.dumps(LINE | {"t": "2/3/2026"}).encode(), '"t" is "2/3/2026"'),
        (json.dumps(LINE | {"frame": 7}).encode(), '"frame" is not'),
        (json.dumps(LINE | {"base64": "?"}).encode(), "not Base64"),
        (json.dumps(LINE | {"frame": "é"}, ensure_ascii=False).encode("cp1252"), "save the file as UTF-8"),
        (b'{"t": "2026-03-02T04:00:00Z", "event": "cards", "details": {"tags": 7}}', "details.tags has the wrong form"),
        (b"x" * (MAX_LINE + 1), "longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_line_that_is_no_entry_is_refused_with_its_number_and_cause(line, cause):
    with pytest.raises(UnusableInput, match=f"^trace, line 3: .*{cause}"):
        read(TEXT.encode() + line + b"\n" + TEXT.encode())
