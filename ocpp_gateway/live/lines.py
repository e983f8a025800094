"""A line of the log: a request with its answer, or one other entry."""

import json
from dataclasses import dataclass
from functools import cached_property

from certification import console
from certification.text import Text, _
from ocpp_gateway.bench.events import Event, Prompt
from ocpp_gateway.live.excerpt import Excerpt
from ocpp_gateway.live.steps import labs_doing, rigs_move
from ocpp_gateway.protocol import steering
from ocpp_gateway.protocol.catalogue import Layer
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.frames import Call, CallError, CallResult, Unusable
from ocpp_gateway.protocol.inspector import inspect, transport_finding
from ocpp_gateway.protocol.journal import Cause, Entry, Kind, encode_details
from ocpp_gateway.protocol.relaying import uplink_sentence

PREVIEW_CHARACTERS = 240

_NEED_HISTORY = ("reply-unknown-id", "reply-duplicate")
_ENDINGS = {
    Cause.CHARGER: _("The charger closed the connection, with code {code}."),
    Cause.LOST: _("The connection was lost without a close frame."),
    Cause.REPLACED: _("The connection gave way to a newer one."),
    Cause.MISCONDUCT: _("The lab closed the connection for a fault, with code {code}."),
    Cause.LAB: _("The connection ended on the lab's side."),
    Cause.PLATFORM: _("The lab closed the connection, since the platform's side had ended."),
    Cause.BENCH: _("The lab closed the connection, since the case needs the charger offline."),
    Cause.MOVED: _("The lab closed the connection, to move the charger to a platform or back."),
}
_GIVING_UP = {
    "timeout": _("The command {id} was not answered in time."),
    "link-lost": _("The connection ended before the command {id} was answered."),
    "offline": _("The command {id} was not sent, because the charger was not connected."),
}
_TITLES = {
    Kind.CONNECTED: _("Connected"),
    Kind.DISCONNECTED: _("Disconnected"),
    Kind.PING: _("Ping"),
    Kind.PONG: _("Pong"),
    Kind.FAULT: _("Finding"),
    Kind.UNANSWERED: _("Unanswered"),
    Kind.COMMAND: _("Command"),
    Kind.STEER: _("Steering"),
    Kind.CARDS: _("Cards"),
    Kind.RELAY: _("Relay"),
    Kind.PLATFORM: _("Platform"),
    Kind.UPLOAD: _("Upload"),
    Kind.BENCH: _("Test step"),
}


@dataclass(frozen=True)
class Line:
    first: Excerpt
    answer: Excerpt | None = None
    with_platform: bool = False  # The charger's other side in it is a platform, and not the lab.

    @property
    def entry(self) -> Entry:
        return self.first.entry

    @property
    def is_frame(self) -> bool:
        return self.entry.kind in (Kind.IN, Kind.OUT)

    @property
    def sender(self) -> str:
        """Either "in" or "out", or empty for an entry that did not travel."""
        if self.entry.kind in (Kind.PING, Kind.PONG):
            return self.entry.details.get("dir", "")
        return self.entry.kind.value if self.is_frame else ""

    @property
    def title(self) -> Text | str:
        if not self.is_frame:
            return _TITLES[self.entry.kind]
        if self.first.answered_id is not None:
            return _("Answer to no request")
        return printable(self.first.action) or _("Unusable frame")

    @property
    def sentence(self) -> Text | None:
        return None if self.is_frame or not self.first.is_whole else _sentence(self.entry)

    @property
    def preview(self) -> str:
        return "" if self.entry.kind in (Kind.PING, Kind.PONG) else _preview(self.first)

    @property
    def answer_preview(self) -> str:
        return _preview(self.answer) if self.answer else ""

    @property
    def is_refused(self) -> bool:
        return self.answer is not None and isinstance(self.answer.entry.frame, CallError)

    @property
    def delay_milliseconds(self) -> int | None:
        return round((self.answer.entry.at - self.entry.at).total_seconds() * 1000) if self.answer else None

    @cached_property
    def findings(self) -> list[Finding]:
        """Those that the frames show by themselves, the worst first. Behaviour needs the whole journal."""
        if self.entry.kind is Kind.FAULT and self.first.is_whole:
            return [transport_finding(self.entry)]
        whole = [each.entry for each in (self.first, self.answer) if each and each.is_whole and self.is_frame]
        if whole and self.with_platform:
            whole.insert(0, Entry(self.entry.position, self.entry.at, Kind.CONNECTED, encode_details(platform="any")))
        found = (each for each in inspect(whole) if each.layer in (Layer.TRANSPORT, Layer.FRAMING, Layer.SCHEMA))
        return sorted((each for each in found if each.rule not in _NEED_HISTORY), key=lambda each: each.severity.rank)


def printable(value: object) -> str:
    """With escapes for broken bytes, and for characters that would be invisible or reorder their neighbours."""
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    return text if text.isprintable() else console.printable(text)


def indented(entry: Entry) -> str | None:
    """The payload laid out for reading."""
    if entry.kind not in (Kind.IN, Kind.OUT):
        content = entry.details
    elif isinstance(entry.frame, Call | CallResult):
        content = entry.frame.payload
    else:
        return None
    return "\n".join(map(printable, json.dumps(content, indent=2, ensure_ascii=False).split("\n")))


def _preview(excerpt: Excerpt) -> str:
    entry = excerpt.entry
    frame = entry.frame if entry.kind in (Kind.IN, Kind.OUT) else None
    if frame is None or isinstance(frame, Unusable):
        text = entry.data[: 4 * PREVIEW_CHARACTERS].decode(errors="backslashreplace")
    elif isinstance(frame, CallError):
        text = f"{frame.code} {frame.description}"
    else:
        text = json.dumps(frame.payload, ensure_ascii=False)
    return printable(text[:PREVIEW_CHARACTERS]) + ("…" if len(text) > PREVIEW_CHARACTERS else "")


def _sentence(entry: Entry) -> Text | None:
    details = entry.details
    match entry.kind:
        case Kind.CONNECTED:
            scheme = "wss" if details.get("secure") else "ws"
            if platform := details.get("platform"):
                relayed = _("From {peer}, over {scheme}, and relayed to {platform}.")
                return relayed.of(peer=details.get("peer"), scheme=scheme, platform=platform)
            return _("From {peer}, over {scheme}.").of(peer=details.get("peer"), scheme=scheme)
        case Kind.DISCONNECTED if ending := _ENDINGS.get(details.get("cause", "")):
            return ending.of(code=details.get("code"))
        case Kind.UNANSWERED if giving_up := _GIVING_UP.get(details.get("cause", "")):
            return giving_up.of(id=details["id"])
        case Kind.PLATFORM:
            return uplink_sentence(details["state"], details.get("code"))
        case Kind.RELAY if details["platform"]:
            return _("{platform} is to answer the charger.").of(platform=details["platform"])
        case Kind.RELAY:
            return _("The lab is to answer the charger again.")
        case Kind.BENCH if details.get("event") == Event.RIG_REQUEST and (move := rigs_move(details["fields"])):
            return _("Asks the rig: {step}").of(step=move)
        case Kind.BENCH if details.get("event") == Event.PROMPT:
            return _("Asks the operator: {step}").of(step=Prompt.load(entry).text)
        case Kind.BENCH:
            return labs_doing(details)
        case Kind.STEER if rules := steering.Steering.load(details).rules:
            return _("For now, {rules}.").of(rules=[_steered(rule) for rule in rules])
        case Kind.STEER:
            return _("The lab answers as usual again.")
        case Kind.FAULT:
            return transport_finding(entry).message
        case Kind.COMMAND if details.get("by") == "bench":
            return _("The test asked for {action}.").of(action=details["action"])
        case Kind.COMMAND if details.get("by"):
            return _("{by} asked for {action}.").of(by=details["by"], action=details["action"])
    return None


def _steered(rule: steering.SteeringRule) -> Text:
    match rule:
        case steering.AnswerBoot():
            return _("a boot is answered {status}").of(status=rule.status)
        case steering.Refuse():
            return _("{action} is answered {status}").of(action=rule.action, status=f"CALLERROR {rule.code}")
        case steering.NextTransactionId():
            return _("the next transaction gets the id {id}").of(id=rule.value)
        case steering.AnswerTag():
            return _("{action} is answered {status}").of(action=rule.tag or _("any idTag"), status=rule.status)
        case steering.DescribeTag():
            more = {"parentIdTag": rule.parent, "expiryDate": rule.expiry}
            status = " ".join([rule.status, *(f"{name}={value}" for name, value in more.items() if value)])
            asked = " ".join(filter(None, (rule.action, rule.tag))) or _("any idTag")
            return _("{action} is answered {status}").of(action=asked, status=status)
        case steering.AcceptSigning():
            return _("{action} is answered {status}").of(action="SignCertificate", status="Accepted")
        case steering.KeepOffline():
            return _("the charger is kept offline")
