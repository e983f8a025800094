"""How a case changes the central system's answers for a while."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Literal, TypeAlias

from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.journal import encode_details
from ocpp_gateway.protocol.payloads import text
from ocpp_gateway.protocol.timestamps import format_timestamp, parse_timestamp

DEFAULT_INTERVAL = 300


@dataclass(frozen=True)
class AnswerBoot:
    status: Literal["Accepted", "Pending", "Rejected"] = "Accepted"
    interval: int = DEFAULT_INTERVAL
    times: int | None = None  # In every rule: how many calls it steers. None is all of them.

    def applies_to(self, call: Call) -> bool:
        return call.action == "BootNotification"


@dataclass(frozen=True)
class Refuse:
    """Answers with a CALLERROR. `matching` picks one message by its fields, since a retry may have a new id."""

    action: str
    matching: dict[str, str | int] = field(default_factory=dict)
    code: str = "InternalError"
    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        fields = self.matching.items()
        return call.action == self.action and all(text(call.payload.get(name)) == text(value) for name, value in fields)


@dataclass(frozen=True)
class NextTransactionId:
    value: int
    times: int | None = 1

    def applies_to(self, call: Call) -> bool:
        return call.action == "StartTransaction"


@dataclass(frozen=True)
class AnswerTag:
    """The status of one idTag, or of all. A tag accepted in this way is learnt, and stays accepted."""

    status: Literal["Accepted", "Blocked", "Expired", "Invalid", "ConcurrentTx"] = "Accepted"
    tag: str | None = None
    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        tag = text(call.payload.get("idTag"))
        presented = tag is not None and call.action in ("Authorize", "StartTransaction", "StopTransaction")
        return presented and (self.tag is None or self.tag.casefold() == (tag or "").casefold())


SteeringRule: TypeAlias = AnswerBoot | Refuse | NextTransactionId | AnswerTag

_KINDS: dict[str, type[SteeringRule]] = {
    "boot": AnswerBoot,
    "refuse": Refuse,
    "transaction-id": NextTransactionId,
    "tag": AnswerTag,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def steering_details(rules: Iterable[SteeringRule], until: datetime | None) -> dict[str, Any]:
    """The details of a `Kind.STEER` entry. Of each kind, the first rule that applies and is not used up is taken."""
    stored = [{"kind": _NAMES[type(rule)], **asdict(rule)} for rule in rules]
    if stored and until is None:
        raise ValueError("steering needs an end, so that it lapses if its worker dies")
    return {"rules": stored, "until": until and format_timestamp(until)}


def encode_steering(rules: Iterable[SteeringRule] = (), until: datetime | None = None) -> bytes:
    return encode_details(**steering_details(rules, until))


@dataclass(slots=True)
class Steering:
    """The rules in force, and how often each has been used."""

    rules: list[SteeringRule] = field(default_factory=list)
    until: datetime | None = None
    used: list[int] = field(default_factory=list)

    @classmethod
    def load(cls, details: dict[str, Any]) -> "Steering":
        stored = details.get("rules") or []
        rules = [_KINDS[rule["kind"]](**{key: rule[key] for key in rule if key != "kind"}) for rule in stored]
        return cls(rules, parse_timestamp(details.get("until")), details.get("used") or [0] * len(rules))

    def dump(self) -> dict[str, Any]:
        return {**steering_details(self.rules if self.until else (), self.until), "used": self.used}

    def take(self, kind: type[Any], call: Call, at: datetime) -> Any:
        """Uses the first rule of this kind that applies, and returns it."""
        if self.until is None or at > self.until:
            return None
        for index, rule in enumerate(self.rules):
            if type(rule) is kind and rule.applies_to(call) and (rule.times is None or self.used[index] < rule.times):
                self.used[index] += 1
                return rule
        return None
