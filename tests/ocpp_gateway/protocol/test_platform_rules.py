"""On a relayed connection the rules judge both sides, and each finding says whose it is."""

import json

import pytest

from ocpp_gateway.protocol.findings import FindingGroups
from ocpp_gateway.protocol.inspector import Inspector, syntax_errors
from ocpp_gateway.protocol.journal import IN, OUT, Kind
from ocpp_gateway.protocol.trace import trace_line
from tests.ocpp_gateway.protocol.conversation import BOOT, Conversation
from tests.support.command import gridcert

NOW = "2026-03-02T04:00:00Z"
BEAT, BEATEN = (IN, [2, "h", "Heartbeat", {}]), (OUT, [3, "h", {"currentTime": NOW}])
CLEAR = (OUT, [2, "c", "ClearCache", {}])


def relayed(*steps, **connection):
    talk = Conversation()
    talk.event(Kind.CONNECTED, connection=1, **{"platform": "Volta", **connection})
    accepted = {"status": "Accepted", "currentTime": NOW, "interval": 60}
    for step in ((IN, [2, "b", "BootNotification", BOOT]), (OUT, [3, "b", accepted]), *steps):
        if isinstance(step, int):
            talk.wait(step)
        elif step[0] is Kind.COMMAND:
            talk.event(Kind.COMMAND, **step[1])
        else:
            talk.record(step[0], step[1] if isinstance(step[1], bytes) else json.dumps(step[1]).encode())
        talk.inspector = Inspector.restore(talk.inspector.snapshot())
    return talk


def found(talk):
    return [(finding.side, finding.rule) for finding in talk.findings]


@pytest.mark.parametrize(
    ("steps", "rules"),
    [
        ([BEAT, BEATEN, CLEAR, (IN, [3, "c", {"status": "Accepted"}])], []),
        ([BEAT, (OUT, [3, "h", {}])], ["property-missing"]),
        ([BEAT, (OUT, b'[3,"h",{')], ["json-truncated"]),
        ([BEAT, (OUT, [3, "other", {}])], ["reply-unknown-id"]),
        ([BEAT, BEATEN, BEATEN], ["reply-duplicate"]),
        ([BEAT, 31, BEATEN], ["call-unanswered", "reply-late"]),
        ([BEAT, (OUT, [4, "h", "InternalError", "Sorry", {}])], ["platform-refuses"]),
        ([BEAT, (OUT, [3, "h", {"currentTime": "2026-03-02T11:00:00Z"}])], ["platform-clock"]),
        ([(OUT, [2, "r", "Reset", {"type": "Gentle"}])], ["value-not-allowed"]),
        ([(OUT, [2, "r", "Heartbeat", {}])], ["action-wrong-direction"]),
        ([CLEAR, (OUT, [2, "d", "ClearCache", {}])], ["calls-overlap"]),
        ([CLEAR, (IN, [3, "c", {"status": "Accepted"}]), CLEAR], ["message-id-reused"]),
        ([CLEAR, 6, CLEAR, (IN, [3, "c", {"status": "Accepted"}]), (IN, [3, "c", {"status": "Accepted"}])], []),
    ],
)
def test_what_the_platform_does_wrong_is_never_the_chargers(steps, rules):
    talk = relayed(*steps)
    assert found(talk) == [("platform", rule) for rule in rules]
    assert list(syntax_errors(talk.entries)) == []


def test_the_same_fault_of_both_sides_makes_two_groups():
    talk = relayed((IN, [2, "h", "Heartbeat", {"extra": 1}]), (OUT, [3, "h", {"currentTime": NOW, "extra": 1}]))
    assert [(group.first.side, group.count) for group in FindingGroups(talk.findings)] == [
        ("charger", 1),
        ("platform", 1),
    ]


def test_the_labs_own_commands_and_a_direct_connection_are_not_the_platforms():
    asked = (Kind.COMMAND, {"id": "r", "action": "Reset"})
    assert found(relayed(asked, (OUT, [2, "r", "Reset", {}]))) == []
    assert found(relayed(BEAT, (OUT, [3, "h", {}]), platform="")) == []


def test_another_subprotocol_is_not_judged():
    assert found(relayed((IN, [2, "t", "TransactionEvent", {}]), (OUT, b"?"), subprotocol="ocpp2.0.1")) == []


def test_ocpp_lint_says_whose_a_finding_is(tmp_path):
    talk = relayed((IN, [2, "h", "Heartbeat", {"extra": 1}]), (OUT, [3, "h", {}]))
    (trace := tmp_path / "trace.jsonl").write_bytes(b"".join(map(trace_line, talk.entries)))
    findings = json.loads(gridcert("ocpp_lint", trace, "--json").stdout)["findings"]
    assert [(each["line"], each["side"]) for each in findings] == [(4, "charger"), (5, "platform")]
