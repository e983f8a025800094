"""The other side of a relayed connection: the platform's frames, and whether it answers the charger's."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ocpp_gateway.protocol.actions import ACTIONS, FROM_CHARGER
from ocpp_gateway.protocol.deviations import Deviation, deviation, shown, shown_name
from ocpp_gateway.protocol.findings import PLATFORM, Finding
from ocpp_gateway.protocol.frames import ECHOED_RULES, Call, CallError, CallResult, Frame, Payload, answered_id
from ocpp_gateway.protocol.journal import IN, Entry
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.rules.fields import CLOCK_TOLERANCE
from ocpp_gateway.protocol.rules.requests import LIVE_IDS, SHORTEST_TIMEOUT
from ocpp_gateway.protocol.state import CALL_TIMEOUT, ID_LENGTH, MAX_CALLS
from ocpp_gateway.protocol.timestamps import parse_timestamp
from ocpp_gateway.protocol.validation import command_deviations, payload_deviations


@dataclass(slots=True)
class Asked:
    action: str  # Empty if the CALL was garbled.
    position: int
    at: datetime
    is_answered: bool = False
    is_overdue: bool = False


@dataclass(slots=True)
class Platform:
    """For one connection."""

    speaks_ours: bool = True  # Under another subprotocol, neither side is judged.
    requests: dict[str, Asked] = field(default_factory=dict)  # The charger's latest.
    commands: dict[str, Asked] = field(default_factory=dict)  # Its own.
    unseen_call: bool = False  # The charger sent something whose id is not known, so the next reply may have any.

    def apply(self, entry: Entry) -> list[Finding]:
        """Takes each frame but the lab's own commands."""
        found = self._overdue(entry.at)
        if entry.kind is IN:
            self._note(entry.frame, entry)
            return found
        frame = entry.frame
        action, deviations = self._on_call(frame, entry) if isinstance(frame, Call) else self._on_reply(frame, entry)
        return found + [_finding(each, entry.position, action) for each in deviations]

    def _note(self, frame: Frame, entry: Entry) -> None:
        if (id := answered_id(frame)) is not None:
            if command := self.commands.get(id[:ID_LENGTH]):
                command.is_answered = True
        elif frame.id is None:
            self.unseen_call = True
        else:
            asked = Asked(shown_name(frame.action) if isinstance(frame, Call) else "", entry.position, entry.at)
            remember(self.requests, frame.id[:ID_LENGTH], asked, MAX_CALLS)

    def _on_call(self, call: Call, entry: Entry) -> tuple[str, list[Deviation]]:
        deviations = [*call.deviations, *command_deviations(call.action, call.payload)]
        last, id = next(reversed(self.commands.values()), None), call.id[:ID_LENGTH]
        if last and not last.is_answered and (entry.at - last.at).total_seconds() < SHORTEST_TIMEOUT:
            deviations.append(deviation("calls-overlap"))
        asked = Asked(shown_name(call.action), entry.position, entry.at)
        if (earlier := self.commands.get(id)) and (earlier.is_answered or earlier.action != asked.action):
            deviations.append(deviation("message-id-reused", id=shown(call.id)))
        remember(self.commands, id, asked, LIVE_IDS)
        return asked.action, deviations

    def _on_reply(self, frame: Frame, entry: Entry) -> tuple[str, list[Deviation]]:
        id = answered_id(frame)
        if id is None or (asked := self.requests.get(id[:ID_LENGTH])) is None:
            is_excused, self.unseen_call = id is None or self.unseen_call, False
            return "", [*frame.deviations, *([] if is_excused else [deviation("reply-unknown-id", id=shown(id))])]
        deviations = [each for each in frame.deviations if each.rule not in ECHOED_RULES]
        if asked.is_answered:
            deviations.append(deviation("reply-duplicate", id=shown(id)))
        elif (delay := (entry.at - asked.at).total_seconds()) > CALL_TIMEOUT:
            deviations.append(deviation("reply-late", seconds=round(delay)))
        asked.is_answered = True
        if isinstance(frame, CallError) and asked.action in ACTIONS:
            refusal = {"code": shown_name(frame.code), "description": shown(frame.description)}
            deviations.append(deviation("platform-refuses", **refusal))
        elif isinstance(frame, CallResult) and asked.action in FROM_CHARGER:
            deviations += payload_deviations(asked.action, frame.payload, reply=True)
            if (ahead := clock_offset(frame.payload, entry.at)) and abs(ahead) > CLOCK_TOLERANCE + _age(asked, entry):
                deviations.append(deviation("platform-clock", "currentTime", seconds=round(ahead)))
        return asked.action, deviations

    def _overdue(self, now: datetime) -> list[Finding]:
        found = []
        for asked in self.requests.values():
            if not (asked.is_answered or asked.is_overdue) and (now - asked.at).total_seconds() > CALL_TIMEOUT:
                asked.is_overdue = True
                if asked.action:
                    found.append(
                        _finding(deviation("call-unanswered", seconds=CALL_TIMEOUT), asked.position, asked.action)
                    )
        return found


def clock_offset(result: Payload, arrived: datetime) -> float | None:
    """The seconds by which the time in a central system's answer is ahead of ours."""
    told = parse_timestamp(result.get("currentTime"))
    return (told - arrived).total_seconds() if told else None


def _age(asked: Asked, entry: Entry) -> float:
    return (entry.at - asked.at).total_seconds()


def _finding(found: Deviation, position: int, action: str) -> Finding:
    values: dict[str, Any] = {**found.values, "side": PLATFORM}
    return Finding(found.rule, position, found.path, values, action)
