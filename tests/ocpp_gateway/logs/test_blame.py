"""The charger is never blamed for the log, and still is for what it sent."""

import random
import re
from dataclasses import replace
from datetime import timedelta

import pytest

from ocpp_gateway.logs.sightings import UnusableLog
from tests.ocpp_gateway.logs import shapes
from tests.ocpp_gateway.logs.exchanges import session
from tests.ocpp_gateway.logs.shapes import Linted, lines
from tests.ocpp_gateway.protocol.conversation import Conversation

SOME = [shapes.evcc, shapes.everest, shapes.microocpp, shapes.json_lines, shapes.open_trace]
BOOT = [
    'Send: [2,"b","BootNotification",{"chargePointVendor":"V","chargePointModel":"M"}]',
    'Recv: [3,"b",{"status":"Accepted","interval":300,"currentTime":"2026-03-02T04:00:00Z"}]',
]


def faults(log):
    return [finding.rule for finding in Linted(log).findings if finding.severity != "note"]


@pytest.mark.parametrize("shape", SOME)
def test_a_log_may_begin_anywhere(shape):
    log = lines(shape, session().entries)
    assert [start for start in range(len(log) - 1) if faults(log[start:])] == []


@pytest.mark.parametrize("shape", SOME)
def test_any_frame_may_be_cut_short(shape):
    log, chance = lines(shape, session().entries), random.Random(1)
    for index, line in enumerate(log):
        cut = line[: chance.randrange(re.search(r'\[\s*[23],\s*\\?"', line).end(), line.rindex("]"))]
        changed = [*log[:index], cut + chance.choice(["", "...", " [truncated]"]), *log[index + 1 :]]
        assert (faults(changed), Linted(changed).omitted.keys() & {"damaged"}) == ([], {"damaged"}), cut


@pytest.mark.parametrize("mark", ["...", "[...]", "<snip>", "--"])
def test_a_person_may_leave_out_a_stretch_and_say_so(mark):
    log = lines(shapes.evcc, session().entries)
    assert [at for at in range(1, len(log)) if faults([*log[:at], mark, *log[at + 9 :]])] == []


@pytest.mark.parametrize("kept", ["recv", "[2,"])
def test_a_log_may_hold_one_side_or_the_requests_alone(kept):
    assert faults([line for line in lines(shapes.evcc, session().entries) if kept in line]) == []


@pytest.mark.parametrize("shape", [shapes.steve, shapes.octt])
@pytest.mark.parametrize("step", [-1, 1])
def test_the_loggers_clock_may_change_for_the_season_or_pass_midnight(shape, step):
    entries = [replace(each, at=each.at + timedelta(hours=12, minutes=59)) for each in session().entries]
    for index in range(0, len(entries), 3):
        moved = [replace(each, at=each.at + timedelta(hours=step)) for each in entries[index:]]
        assert faults(lines(shape, entries[:index] + moved)) == []


def test_a_logger_may_write_every_line_twice():
    log = lines(shapes.python_charger, session().entries)
    assert Linted([line for line in log for _twice in range(2)]).frames == Linted(log).frames


def test_a_late_answer_is_seen_across_midnight():
    log = ['[23:59:50] out [2,"1","ClearCache",{}]', '[00:00:35] in [3,"1",{"status":"Accepted"}]']
    assert faults(log) == ["reply-late"]


def test_a_request_that_went_down_with_the_link_is_not_held_against_the_charger():
    talk = Conversation().booted()
    talk.command("ClearCache")
    talk.wait(50)
    talk.call("Heartbeat")
    *before, call, answer = lines(shapes.evcc, talk.entries)
    assert faults([*before, "[ocpp  ] DEBUG charge point disconnected: CP1", call, answer]) == []
    assert faults([*before, "[lp-1  ] INFO car disconnected", call, answer]) == ["call-unanswered"]


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        ("[2, '1', 'Authorize', {'idTag': 'A'}]", "damaged"),
        ("[2,“1”,“Authorize”,{“idTag”:“A”}]", "damaged"),
        ('[2,"1","Authorize",{"idTag":REDACTED}]', "damaged"),
        ('[2,"1","Authorize",{"a":1 "idTag":"A"}]', "damaged"),
        ('[2,"1","Authorize",{...}]', "damaged"),
        ('[2,"1","Authorize",{"idTag":"A[wifi] lost\nB"}]', "damaged"),
        ("""'[2,"1","Author...",{"idTag":"A"}]' [99 bytes]""", "damaged"),
        ('[2,"1","Authorize",{"idTag":"<removed for this bug report>"}]', "masked"),
        ('[2,"1","StatusNotification",{"connectorId":1,"errorCode":"NoError","status":"**Available**"}]', "masked"),
    ],
)
def test_what_a_logger_or_a_person_rewrote_is_left_out_and_listed(frame, reason):
    log = Linted([*BOOT, f"Send: {frame}", 'Recv: [3,"1",{}]'])
    assert (log.rules, log.omitted) == ([], {reason: [3]})
    assert "line 3" in str(log.linting.notices()[-1])


@pytest.mark.parametrize(
    ("frame", "answer", "rules"),
    [
        ('[2,"1","Authorize",{"idTag":"A",}]', "", ["json-invalid"]),
        ('[2,"1","Authorize",{"idTag":"A",}]', '[3,"1",{}]', []),
        ('[2,"1","Authorize",{"a":1 "idTag":"A"}]', '[4,"1","FormationViolation","",{}]', ["json-invalid"]),
        ('[1,"1","Authorize",{"idTag":"A"}]', "", ["message-type-unknown"]),
        ('[2,1,"Heartbeat",{}]', "[3,1,{}]", ["element-type"]),
        ('[2,"1","Heartbeat"]', "", ["element-count"]),
        ('[2,"1","Authorize",{"idTag":"A","idTag":"A"}]', "", ["json-duplicate-key"]),
    ],
)
def test_a_malformed_frame_is_the_chargers_unless_its_receiver_could_read_it(frame, answer, rules):
    assert Linted([*BOOT, f"Send: {frame}", f"Recv: {answer}"]).rules == rules


def test_an_answer_under_a_wrong_id_counts_only_while_a_request_waits():
    stray = 'Send: [3,"9",{"status":"Accepted"}]'
    assert Linted([*BOOT, 'Recv: [2,"1","ClearCache",{}]', stray]).rules == ["reply-unknown-id"]
    assert (Linted([*BOOT, stray]).rules, Linted([*BOOT, stray]).omitted) == ([], {"no-request": [3]})


def test_both_sides_may_have_the_same_id_open():
    log = ['Send: [2,"1","Heartbeat",{}]', 'Recv: [2,"1","ClearCache",{}]']
    answers = ['Send: [3,"1",{"status":"Accepted"}]', 'Recv: [3,"1",{"currentTime":"2026-03-02T04:00:00Z"}]']
    for order in (answers, answers[::-1]):
        linted = Linted([*BOOT, *log, *order])
        assert (linted.rules, len(linted.frames)) == ([], 6)


def test_ocpp_2_is_not_judged_as_1_6():
    boot = '[2,"1","BootNotification",{"reason":"PowerUp","chargingStation":{"model":"M","vendorName":"V"}}]'
    with pytest.raises(UnusableLog, match="NEW speaks OCPP 2"):
        Linted([f"recv NEW: {boot}"])
    log = Linted([f"recv NEW: {boot}", *lines(shapes.evcc, session().entries)])
    assert (log.rules, "NEW speaks OCPP 2" in str(log.linting.notices()[-1])) == ([], True)


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (b"started\nlistening on [2, 3]\n", "no OCPP frame from a charger"),
        (b"[2, '1', 'Heartbeat', {}]", "cut or rewritten the frame: line 1"),
        (b"PK\x03\x04", "It is an archive"),
        (b"\x1f\x8b\x08", "cannot be read"),
    ],
)
def test_a_log_with_nothing_to_judge_is_no_pass(log, cause):
    with pytest.raises(UnusableLog, match=cause):
        Linted(log)
