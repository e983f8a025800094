"""The rule engine: a fold from a journal's entries to findings, the same live and offline."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ocpp_gateway.protocol.actions import ACTIONS, FROM_CHARGER
from ocpp_gateway.protocol.catalogue import RULES, Layer
from ocpp_gateway.protocol.deviations import shown_name
from ocpp_gateway.protocol.findings import PLATFORM, Finding
from ocpp_gateway.protocol.frames import (
    CALL,
    ECHOED_RULES,
    Call,
    CallError,
    CallResult,
    Frame,
    Payload,
    Unusable,
    answered_id,
)
from ocpp_gateway.protocol.journal import IN, OUT, Cause, Entry, Kind
from ocpp_gateway.protocol.memory import dump_snapshot, load_snapshot
from ocpp_gateway.protocol.relaying import SUBPROTOCOL
from ocpp_gateway.protocol.rules import fields
from ocpp_gateway.protocol.rules.commands import Commands, Sent, check_configuration, check_refusal
from ocpp_gateway.protocol.rules.house import PeaVolta
from ocpp_gateway.protocol.rules.meters import Meters
from ocpp_gateway.protocol.rules.platform import Platform
from ocpp_gateway.protocol.rules.promises import Promises
from ocpp_gateway.protocol.rules.registration import Registration
from ocpp_gateway.protocol.rules.requests import OFFLINE_IDS, Requests
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.rules.transactions import Transactions
from ocpp_gateway.protocol.rules.triggers import Triggers
from ocpp_gateway.protocol.state import ChargerState
from ocpp_gateway.protocol.validation import checker_for, timestamps_in

POWER_CUT = "power-cut"  # The `event` of a BENCH entry, written as the lab cuts or restores the charger's power.

MAX_FINDINGS = 200  # Of one rule in one frame.

_FROM_CHARGER = frozenset(FROM_CHARGER)
_PATH_STEP = re.compile(r"\[(\d+)\]|([^.\[]+)")


@dataclass(slots=True)
class Inspector:
    house_rules: str | None = None  # A plan's id. Only PEA VOLTA has such rules.
    state: ChargerState = field(default_factory=ChargerState)
    requests: Requests = field(default_factory=Requests)
    commands: Commands = field(default_factory=Commands)
    registration: Registration = field(default_factory=Registration)
    triggers: Triggers = field(default_factory=Triggers)
    promises: Promises = field(default_factory=Promises)
    transactions: Transactions = field(default_factory=Transactions)
    meters: Meters = field(default_factory=Meters)
    house: PeaVolta | None = None
    platform: Platform | None = None  # While the connection is relayed.

    def __post_init__(self) -> None:
        if self.house_rules == "pea-volta" and self.house is None:
            self.house = PeaVolta()

    @classmethod
    def offline(cls, house_rules: str | None = None) -> "Inspector":
        """With a longer memory for message ids than a gateway can keep for each of its chargers."""
        return cls(house_rules, requests=Requests(OFFLINE_IDS))

    def snapshot(self) -> bytes:
        return dump_snapshot(self)

    @classmethod
    def restore(cls, snapshot: bytes) -> "Inspector":
        """Raises ValueError at another version's snapshot. Fold the journal afresh then."""
        return load_snapshot(cls, snapshot)

    def apply(self, entry: Entry) -> list[Finding]:
        """Judges an entry and applies it to `state`. A finding may be about an earlier entry that went unanswered."""
        if self.platform and not self.platform.speaks_ours and entry.kind in (IN, OUT, Kind.FAULT):
            self.state.position = entry.position
            return []
        if entry.kind is OUT and not (self.house or self.requests.suspected or self.platform):
            frame = entry.frame
            if type(frame) is CallResult and not frame.payload:  # Half of all entries, and no rule reads it.
                self.requests.on_answer(frame, entry.at)
                self.state.apply(entry)
                return []
        step = Step(self.state, entry)
        if self.platform and (entry.kind is IN or (entry.kind is OUT and entry.frame.id not in self.state.queued)):
            step.findings += self.platform.apply(entry)
        if entry.kind is IN:
            frame = entry.frame
            if isinstance(frame, Call):
                self._on_call(step, frame)
            else:
                self._on_reply(step, frame)
            if self.commands.waiting or self.triggers.open or self.promises.open:
                self._on_time(step)
            if self.house and step.action != "BootNotification":
                self.house.on_traffic(step, is_frame=True, is_ours=False)
        elif entry.kind is OUT:
            self._on_our_frame(step, entry.frame)
        else:
            self._on_event(step, entry)
        self.state.apply(entry)
        return step.findings if len(step.findings) <= MAX_FINDINGS else _thinned(step.findings)

    def _on_call(self, step: Step, call: Call) -> None:
        action = call.action
        step.action = action if action in ACTIONS else shown_name(action)
        if call.deviations:
            step.report_deviations(call.deviations)
        self.requests.on_call(step, call)
        self.registration.on_call(step, call)
        self.transactions.last_call = step.position
        if action not in _FROM_CHARGER:
            step.report("action-wrong-direction" if action in ACTIONS else "action-unknown")
            return
        if timestamps := self._check_payload(step, call.payload):
            fields.check_clock(step, timestamps)
        if self.triggers.open or action != "MeterValues":
            self.triggers.on_call(step, call)
            self.promises.on_call(step, call)
        if action == "MeterValues":
            self.meters.on_meter_values(step, call, self.transactions.on_meter_values(step, call))
        elif action == "StatusNotification":
            fields.check_status(step, call, self.registration.booted)
            self.transactions.on_status(step, call)
            self.meters.on_status(call)
        elif action == "StartTransaction":
            self.transactions.on_start(step, call)
            self.meters.on_start(step, call)
        elif action == "StopTransaction":
            self.meters.on_stop(step, call, self.transactions.on_stop(step, call))
        if self.house:
            self.house.on_call(step, call)

    def _on_reply(self, step: Step, frame: Frame) -> None:
        id = answered_id(frame)
        sent = None if id is None else self.commands.on_reply(step, id)
        step.report_deviations(
            deviation for deviation in frame.deviations if not (sent and deviation.rule in ECHOED_RULES)
        )
        if sent is None:
            return
        result = frame.payload if isinstance(frame, CallResult) else None
        self.triggers.on_reply(step, sent, accepted=result is not None and result.get("status") == "Accepted")
        self.meters.limits.on_reply(step, sent, result)
        if sent.provoking:
            return
        if isinstance(frame, CallError):
            check_refusal(step, sent, frame)
        elif result is not None:
            self._on_result(step, sent, result)

    def _on_result(self, step: Step, sent: Sent, payload: Payload) -> None:
        timestamps = self._check_payload(step, payload, sent)
        # A schedule's own start may be its profile's, which the lab chose.
        fields.check_clock(step, [found for found in timestamps if found[0] == "scheduleStart"])
        self.registration.on_result(step, sent, payload)
        self.promises.on_result(sent, payload)
        if sent.action == "GetCompositeSchedule":
            fields.check_composite_schedule(step, payload)
        elif sent.action == "GetConfiguration":
            check_configuration(step, sent, payload)
            if self.house:
                self.house.on_configuration(step, sent, payload)

    def _check_payload(self, step: Step, payload: Payload, asked: Sent | None = None) -> list[tuple[str, Any]]:
        """Of a request, or of the reply to what we `asked`. Gives the payload's timestamps, by path."""
        checker = checker_for(step.action, asked is not None)
        timestamps = checker.timestamps(payload)
        if deviations := checker.deviations(payload, timestamps):
            step.report_deviations(deviations)
        numbers = checker.numbers(payload)
        if asked:
            numbers = [found for found in numbers if found != ("connectorId", asked.connector)]
        fields.check_numbers(step, numbers)
        if self.house:
            self.house.on_timestamps(step, timestamps)
        return timestamps

    def _on_our_frame(self, step: Step, frame: Frame) -> None:
        if isinstance(frame, Call):
            self._on_time(step)
            sent = self.commands.on_command(step, frame)
            self.registration.on_command(step, sent)
            self.triggers.on_command(sent)
            self.meters.on_command(step, sent, frame.payload)
            self.promises.on_command(step, frame)
            if self.house:
                self.house.on_command(sent)
        elif isinstance(frame, Unusable) and frame.type in (CALL, None):
            self.commands.on_garbled(step, frame.id)
        else:
            self.requests.on_answer(frame, step.at)
            self.requests.confirm_overlaps(step)
            if isinstance(frame, CallResult) and frame.payload:
                request = self.state.request(frame.id)
                if request and request.action == "BootNotification":
                    self.registration.on_boot_answer(step, frame.payload)
        if self.house:
            self.house.on_traffic(step, is_frame=True, is_ours=True)

    def _on_time(self, step: Step) -> None:
        """Only frames move the clock: others may write to the journal while the gateway is down."""
        self.commands.on_time(step)
        self.triggers.on_time(step, {sent.position for sent in self.commands.waiting.values()})
        self.promises.on_time(step)

    def _on_event(self, step: Step, entry: Entry) -> None:
        match entry.kind:
            case Kind.CONNECTED:
                details = entry.details
                speaks_ours = details.get("subprotocol") in (None, SUBPROTOCOL)
                self.platform = Platform(speaks_ours) if details.get("platform") else None
                self._on_link_change()
                self.registration.on_connected(step)
                self.promises.on_link_change(step)
                if self.registration.restarted:
                    self.requests.on_restart(step)
            case Kind.DISCONNECTED:
                self._on_disconnected(step, entry.details)
            case Kind.UNANSWERED:
                self.commands.on_given_up(step, entry.details)
            case Kind.FAULT:
                step.findings.append(transport_finding(entry))
            case Kind.BENCH if entry.details.get("event") == POWER_CUT:
                self.registration.on_power_cut(step)
                self.promises.forget()
            case Kind.PING | Kind.PONG if self.house:
                is_ours = entry.kind is Kind.PONG or entry.details.get("dir") != "in"
                self.house.on_traffic(step, is_frame=False, is_ours=is_ours)

    def _on_disconnected(self, step: Step, details: dict[str, Any]) -> None:
        if details.get("cause") == Cause.REPLACED:
            step.report("connection-replaced")
        elif details.get("cause") in (Cause.LAB, Cause.PLATFORM, Cause.MOVED, Cause.BENCH):
            self.registration.on_lab_outage()
            self.promises.forget()
        if details.get("connection") == self.state.connection:
            self._on_link_change()

    def _on_link_change(self) -> None:
        self.requests.on_link_change()
        self.commands.on_link_change()
        self.transactions.on_link_change()
        self.triggers.open.clear()
        if self.house:
            self.house.on_link_change()


class SentTimestamp(NamedTuple):
    entry: Entry
    action: str
    path: str
    value: Any  # As sent, so perhaps not even a string.


def inspect(entries: Iterable[Entry], house_rules: str | None = None) -> Iterator[Finding]:
    return (finding for _entry, finding in _inspected(entries, house_rules))


def _inspected(entries: Iterable[Entry], house_rules: str | None = None) -> Iterator[tuple[Entry, Finding]]:
    inspector = Inspector.offline(house_rules)
    for entry in entries:
        if not inspector.state.position:  # A span may begin between a CALL of ours and its reply.
            inspector.commands.unseen_call = entry.position > 1
        for finding in inspector.apply(entry):
            yield entry, finding


def syntax_errors(entries: Iterable[Entry]) -> Iterator[Finding]:
    """The framing and schema errors in a span, but for a bad value that the charger only repeats from a platform."""
    given: set[tuple[str, str] | None] = set()
    for entry, finding in _inspected(entries):
        if finding.side == PLATFORM:
            if faulty := _faulty_field(entry, finding):
                given.add(faulty)
        elif finding.is_syntax_error and not (given and _faulty_field(entry, finding) in given):
            yield finding


def _faulty_field(entry: Entry, finding: Finding) -> tuple[str, str] | None:
    """The name and the value that a schema finding is about, if there is one."""
    if finding.layer is not Layer.SCHEMA or finding.position != entry.position or entry.kind not in (IN, OUT):
        return None
    if not isinstance(frame := entry.frame, Call | CallResult):
        return None
    value: Any = frame.payload
    try:
        for index, name in _PATH_STEP.findall(finding.path):
            value = value[name or int(index)]
    except (LookupError, TypeError):
        return None
    return finding.path.rpartition(".")[2], repr(value)


def timestamps_of(entries: Iterable[Entry]) -> Iterator[SentTimestamp]:
    """Every timestamp in the charger's requests and results."""
    state = ChargerState()
    for entry in entries:
        frame = entry.frame if entry.kind is IN else None
        if isinstance(frame, Call):
            yield from (
                SentTimestamp(entry, frame.action, *found) for found in timestamps_in(frame.action, frame.payload)
            )
        elif isinstance(frame, CallResult) and (command := state.outstanding.get(frame.id)):
            for found in timestamps_in(command.action, frame.payload, reply=True):
                yield SentTimestamp(entry, command.action, *found)
        if entry.kind in (Kind.IN, Kind.OUT):
            state.apply(entry)


def transport_finding(entry: Entry) -> Finding:
    details = entry.details
    if details["rule"] in RULES:
        return Finding(details["rule"], entry.position, "", details.get("values") or {})
    return Finding("transport-fault", entry.position, "", {"name": shown_name(details["rule"])})


def _thinned(findings: list[Finding]) -> list[Finding]:
    """A frame's first findings of each rule, so that a flood of one kind hides no other."""
    counts: dict[str, int] = {}
    kept = []
    for finding in findings:
        counts[finding.rule] = counts.get(finding.rule, 0) + 1
        if counts[finding.rule] <= MAX_FINDINGS:
            kept.append(finding)
    return kept
