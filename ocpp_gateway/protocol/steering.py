"""How a case changes the central system's answers for a while."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, TypeAlias

import msgspec

from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.journal import encode_details
from ocpp_gateway.protocol.payloads import text
from ocpp_gateway.protocol.timestamps import format_timestamp, parse_timestamp

DEFAULT_INTERVAL = 300
TagStatus: TypeAlias = Literal["Accepted", "Blocked", "Expired", "Invalid", "ConcurrentTx"]


class _Rule(msgspec.Struct, frozen=True, tag_field="kind", forbid_unknown_fields=True):
    """The journal names each kind by its tag."""


class AnswerBoot(_Rule, tag="boot", frozen=True):
    status: Literal["Accepted", "Pending", "Rejected"] = "Accepted"
    interval: int = DEFAULT_INTERVAL
    times: int | None = None  # In every rule: how many calls it steers. None is all of them.

    def applies_to(self, call: Call) -> bool:
        return call.action == "BootNotification"


class Refuse(_Rule, tag="refuse", frozen=True):
    """Answers with a CALLERROR. `matching` picks one message by its fields, since a retry may have a new id."""

    action: str
    matching: dict[str, str | int] = msgspec.field(default_factory=dict)
    code: str = "InternalError"
    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        fields = self.matching.items()
        return call.action == self.action and all(text(call.payload.get(name)) == text(value) for name, value in fields)


class NextTransactionId(_Rule, tag="transaction-id", frozen=True):
    value: int
    times: int | None = 1

    def applies_to(self, call: Call) -> bool:
        return call.action == "StartTransaction"


class AnswerTag(_Rule, tag="tag", frozen=True):
    """The status of one idTag, or of all. A tag accepted in this way is learnt, and stays accepted."""

    status: TagStatus = "Accepted"
    tag: str | None = None
    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        return _presents(call, self.tag)


class DescribeTag(_Rule, tag="tag-info", frozen=True):
    """The whole idTagInfo, in answer to one action or to all. It comes before `AnswerTag`."""

    status: TagStatus = "Accepted"
    tag: str | None = None
    action: str = ""
    parent: str = ""
    expiry: str = ""
    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        return self.action in ("", call.action) and _presents(call, self.tag)


class AcceptSigning(_Rule, tag="signing", frozen=True):
    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        return call.action == "SignCertificate"


class KeepOffline(_Rule, tag="offline", frozen=True):
    """The gateway ends the charger's connection, and refuses another."""

    times: int | None = None

    def applies_to(self, call: Call) -> bool:
        return False


SteeringRule: TypeAlias = (
    AnswerBoot | Refuse | NextTransactionId | AnswerTag | DescribeTag | AcceptSigning | KeepOffline
)


def _presents(call: Call, wanted: str | None) -> bool:
    tag = text(call.payload.get("idTag"))
    presented = tag is not None and call.action in ("Authorize", "StartTransaction", "StopTransaction")
    return presented and (wanted is None or wanted.casefold() == (tag or "").casefold())


def encode_steering(rules: Iterable[SteeringRule] = (), until: datetime | None = None) -> bytes:
    """A `Kind.STEER` entry. Of each kind, the first rule that applies and is not used up is taken."""
    stored = msgspec.to_builtins(list(rules))
    if stored and until is None:
        raise ValueError("steering needs an end, so that it lapses if its worker dies")
    return encode_details(rules=stored, until=until and format_timestamp(until))


@dataclass(slots=True)
class Steering:
    """The rules in force, and how often each has been used."""

    rules: list[SteeringRule] = field(default_factory=list)
    until: datetime | None = None
    used: list[int] = field(default_factory=list)

    @classmethod
    def load(cls, details: dict[str, Any]) -> "Steering":
        """Raises ValueError for a rule that this version does not know."""
        rules = msgspec.convert(details.get("rules") or [], list[SteeringRule])
        return cls(rules, parse_timestamp(details.get("until")), [0] * len(rules))

    def keeps_offline(self, at: datetime) -> bool:
        return self.until is not None and at <= self.until and any(type(rule) is KeepOffline for rule in self.rules)

    def take(self, kind: type[Any], call: Call, at: datetime) -> Any:
        """Uses the first rule of this kind that applies, and returns it."""
        if self.until is None or at > self.until:
            return None
        for index, rule in enumerate(self.rules):
            if type(rule) is kind and rule.applies_to(call) and (rule.times is None or self.used[index] < rule.times):
                self.used[index] += 1
                return rule
        return None
