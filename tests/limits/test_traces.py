"""`gridcert ocpp_lint`."""

import gzip
import json
from collections import Counter

import pytest

from tests.limits.caps import GIB, MIB, linux_only
from tests.limits.edges import Edge, assert_answer, both_sides, tries
from tests.limits.inputs import sparse, written

pytestmark = linux_only


def line_of(frame):
    return json.dumps({"t": "2026-03-02T04:00:00.000Z", "dir": "in", "frame": frame}).encode()


BOOT = line_of('[2,"boot","BootNotification",{"chargePointVendor":"Example","chargePointModel":"X1"}]')


def lint(folder, *lines):
    return "ocpp_lint", written(folder / "trace.jsonl", b"\n".join([BOOT, *lines, b""])), "--json"


def frame_of(folder, size):
    return lint(folder, line_of('[2,"m","Heartbeat",{}'.ljust(size - 1) + "]"))


def nested(folder, depth):
    return lint(folder, line_of('[2,"m","Heartbeat",{"a":%s}]' % ("[" * (depth - 2) + "]" * (depth - 2))))


def long_line(folder, size):
    return lint(folder, line_of('[2,"m","Heartbeat",{}]').ljust(size))


def endless_line(folder, size):
    return "ocpp_lint", sparse(folder / "trace.jsonl", size, BOOT)


def gzipped_line(folder, size):
    return "ocpp_lint", written(folder / "trace.jsonl.gz", gzip.compress(b"x" * MIB) * (size // MIB))


def nested_line(folder, depth):
    return lint(folder, b"[" * depth)


def line_of_objects(folder, size):
    return lint(folder, b'{"t":"2026-03-02T04:00:00Z","dir":"in","frame":[%b[]]}' % (b"{}," * (size // 3)))


def logged(folder, lines):
    return "ocpp_lint", written(folder / "charger.log", "\n".join(lines).encode()), "--json"


def chargers(folder, count):
    return logged(folder, (f'recv CP{number}: [2,"1","Heartbeat",{{}}]' for number in range(count)))


def newest_first(folder, count):
    return logged(folder, (f'{1_800_000_000 - 9 * number} [2,"{number}","Heartbeat",{{}}]' for number in range(count)))


def long_log_line(folder, size):
    return logged(folder, ["started", '[2,"1","Heartbeat",{}]'.ljust(size), ""])


TOO_LONG = (2, "it is longer than 16,777,216 characters")


@both_sides(
    Edge("A frame", frame_of, (1, "larger than 1048576 bytes"), (0, '"frames": 2')),
    Edge("A frame", line_of_objects, (1, "larger than 1048576 bytes"), far=15 * MIB),
    Edge("Nesting in a frame", nested, (1, "more than 32 levels"), (1, '"rule":"property-unknown"')),
    Edge("Nesting in a frame", nested_line, (2, "it is nested too deeply"), far=10**6),
    Edge("A line of a trace", long_line, TOO_LONG, (0, '"frames": 2')),
    Edge("A line of a trace", long_log_line, TOO_LONG, (0, '"frames": 1')),
    Edge("Chargers in a log", chargers, (2, "more than 1,000 chargers"), (0, '"frames": 1000')),
    Edge("Frames in a log with the newest first", newest_first, (2, "more than 20,000"), (0, '"frames": 20000')),
    Edge("A line of a trace", endless_line, TOO_LONG, far=8 * GIB, short=True),
    Edge("A line of a trace", gzipped_line, TOO_LONG, far=8 * GIB),
)
def test_a_trace_is_held_to_its_limit(command, tmp_path, attempt, size, expected):
    assert_answer(command(*attempt(tmp_path, size)), expected)


@pytest.mark.acceptance
@tries("Findings of one rule in a frame")
@pytest.mark.parametrize("more", [0, 1, 50_000])
def test_a_frame_gets_only_so_many_findings_of_one_rule(command, tmp_path, limit, more):
    frame = json.dumps([2, "m", "Heartbeat", dict.fromkeys(range(limit + more), 0)])
    code, printed = command(*lint(tmp_path, line_of(frame)))
    rules = Counter(finding["rule"] for finding in json.loads(printed)["findings"])
    assert (code, rules["property-unknown"]) == (1, limit)


@pytest.mark.acceptance
@tries("Schema faults in a frame")
@pytest.mark.parametrize("more", [0, 1])
def test_only_so_many_of_a_frames_schema_faults_are_listed(command, tmp_path, limit, more):
    """The idTag that it lacks is its last fault."""
    frame = json.dumps([2, "m", "Authorize", dict.fromkeys(range(limit + more - 1), 0)])
    code, printed = command(*lint(tmp_path, line_of(frame)))
    assert (code, "property-missing" in printed) == (1, not more)


@pytest.mark.acceptance
@tries("Groups of findings in a journal or a trace")
@pytest.mark.parametrize("kinds", [400, 20_000])
def test_further_kinds_of_finding_are_grouped_by_their_rule(command, tmp_path, limit, kinds):
    lines = (line_of(f'[2,"m{each}","Heartbeat",{{"stray{each}x":0}}]') for each in range(kinds))
    code, printed = command(*lint(tmp_path, *lines)[:2])
    assert code == 1
    assert min(kinds, limit - 10) <= printed.count("property-unknown") <= min(kinds, limit + 1)
