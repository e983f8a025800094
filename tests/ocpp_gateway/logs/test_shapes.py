"""Whatever wrote the log, the frames and the findings are those of the trace."""

import gzip
import json
import random

import pytest

from ocpp_gateway.logs import text
from ocpp_gateway.logs.omissions import LEFT_OUT
from ocpp_gateway.logs.sightings import Clock, UnusableLog
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.trace import read_trace, trace_line
from tests.ocpp_gateway.logs import shapes
from tests.ocpp_gateway.logs.exchanges import faulty, session
from tests.ocpp_gateway.logs.shapes import NAMING, SHAPES, Linted, frames_of, lines
from tests.support.outside import outside_sample


def assert_as_the_trace(shape, entries, plan=None):
    entries, log = frames_of(entries), Linted(lines(shape, entries), plan)
    (charger,) = log.linting.chargers
    expected = [each for each in inspect(entries, plan) if each.rule not in LEFT_OUT[charger.clock]]
    assert [(each.rule, each.path, each.action) for each in log.findings] == [
        (each.rule, each.path, each.action) for each in expected
    ]
    return log


@pytest.mark.parametrize("shape", [each for each in SHAPES if each is not shapes.both_sides])
def test_each_shape_gives_the_frames_and_the_findings_of_the_trace(shape):
    entries = faulty().entries
    log = assert_as_the_trace(shape, entries, "pea-volta")
    assert log.frames == [(entry.kind, entry.frame) for entry in frames_of(entries)]
    assert {"value-not-allowed", "message-id-reused", "transaction-id-wrong", "reply-duplicate"} <= set(log.rules)
    assert not log.omitted


def test_a_log_of_both_sides_counts_each_frame_once_and_guesses_no_sender():
    entries = session().entries
    log = Linted(lines(shapes.both_sides, entries))
    assert (log.rules, len(log.frames), list(log.omitted)) == ([], len(frames_of(entries)) - 4, ["no-sender"])


@pytest.mark.parametrize(
    ("shape", "clock", "timed"),
    [
        (shapes.everest, Clock.ZONED, {"call-unanswered", "timestamp-in-future"}),
        (shapes.journald, Clock.ZONED, {"call-unanswered", "timestamp-in-future"}),
        (shapes.docker_file, Clock.ZONED, {"call-unanswered", "timestamp-in-future"}),
        (shapes.json_lines, Clock.ZONED, {"call-unanswered", "timestamp-in-future"}),
        (shapes.steve, Clock.LOCAL, {"call-unanswered"}),
        (shapes.octt, Clock.NO_DATE, {"call-unanswered"}),
        (shapes.microocpp, Clock.NONE, set()),
    ],
)
def test_rules_apply_as_far_as_the_times_allow_and_the_rest_are_named(shape, clock, timed):
    log, both = Linted(lines(shape, faulty().entries)), {"call-unanswered", "timestamp-in-future"}
    assert (log.linting.chargers[0].clock, set(log.rules) & both) == (clock, timed)
    assert {rule for rule in both if rule in " ".join(map(str, log.linting.notices()))} == both - timed


@pytest.mark.parametrize("shape", NAMING)
def test_chargers_that_use_the_same_ids_are_judged_apart(shape):
    good, bad = lines(shape, session().entries, "Garage-1"), lines(shape, faulty().entries, "Yard-2")
    mixed = [line for pair in zip(good, bad, strict=False) for line in pair] + bad[len(good) :]
    log = Linted(mixed)
    assert [each.name for each in log.linting.chargers] == ["Garage-1", "Yard-2"]
    assert {each.charger.name for each in log.judged if each.findings} == {"Yard-2"}
    assert log.rules == Linted(mixed, only="Yard-2").rules == Linted(bad).rules
    assert Linted(mixed, only="Garage-1").rules == []
    with pytest.raises(UnusableLog, match="no charger CP9, but these: Garage-1, Yard-2"):
        Linted(mixed, only="CP9")


def test_a_trace_that_names_its_chargers_is_judged_apart_too():
    named = [("A", entry) for entry in session().entries] + [("B", entry) for entry in session().entries]
    trace = [json.dumps(json.loads(trace_line(entry)) | {"charger": name}) for name, entry in named]
    assert (Linted(trace).rules, [each.name for each in Linted(trace).linting.chargers]) == ([], ["A", "B"])
    assert Linted(trace, only="B").linting.frames == Linted(trace).linting.frames / 2


@pytest.mark.parametrize("shape", [shapes.evcc, shapes.everest, shapes.compose, shapes.docker_file])
def test_a_frame_is_whole_wherever_the_file_is_read_in_pieces(shape, monkeypatch):
    log = lines(shape, faulty().entries)
    whole = Linted(log)
    monkeypatch.setattr(text, "_LONGEST_FRAME", 1500)
    for size in random.Random(1).sample(range(1, 3000), 6):
        monkeypatch.setattr(text, "_CHUNK", size + 10)
        assert [each.entry for each in Linted(log).judged] == [each.entry for each in whole.judged]


def test_a_finding_gives_the_line_on_which_its_frame_begins():
    log = "\n".join(lines(shapes.everest, faulty().entries)).split("\n")
    line = Linted(log).lines[0]
    assert log[line - 1] == "["
    assert '"Plugged"' in "".join(log[line : line + 7])


@pytest.mark.parametrize("save", [gzip.compress, lambda data: data.decode().replace("\n", "\r\n").encode("utf-16")])
def test_a_log_may_be_saved_in_any_way(save):
    log = lines(shapes.everest, faulty().entries)
    assert Linted(save("\n".join(log).encode())).findings == Linted(log).findings


def test_a_table_with_the_newest_row_first_is_read_from_its_end():
    entries = frames_of(session().entries)[:6]
    rows = [
        f"{call.data.decode()} | {answer.data.decode()} | 3/2/2026 1:14:0{second} PM"
        for second, (call, answer) in enumerate(zip(entries[::2], entries[1::2], strict=True))
    ]
    log = Linted(rows[::-1])
    assert log.frames == [(entry.kind, entry.frame) for entry in entries]
    assert [f"{each.entry.at:%H:%M:%S}" for each in log.judged[::2]] == ["13:14:00", "13:14:01", "13:14:02"]


def test_open_ocpp_trace_may_lack_the_raw_text_and_may_be_an_array():
    common = {"schemaVersion": "1.1", "timestamp": "2026-03-02T04:00:00Z", "transport": "json", "messageId": "1"}
    records = [
        common | {"direction": "csms-to-cp", "messageType": "CALL", "action": "ClearCache", "payload": {}},
        common | {"direction": "cp-to-csms", "messageType": "CALLERROR", "error": {"code": "NotImplemented"}},
    ]
    for log in (list(map(json.dumps, records)), [json.dumps(records, indent=2)]):
        assert Linted(log).rules == ["core-action-unsupported"]


def test_the_samples_of_eight_programs_give_the_findings_of_their_trace():
    logs = [Linted(path.read_bytes()) for path in outside_sample("logs").iterdir()]
    assert [(log.rules, len(log.frames), log.omitted) for log in logs] == [(["value-not-allowed"], 18, {})] * 9


@pytest.mark.parametrize("folder", ["traces", "field"])
@pytest.mark.parametrize("shape", [shapes.steve, shapes.everest, shapes.microocpp, shapes.octt])
def test_other_chargers_traffic_is_judged_as_its_trace_is(folder, shape):
    for path in outside_sample(folder).iterdir():
        assert assert_as_the_trace(shape, list(read_trace(path))).frames
