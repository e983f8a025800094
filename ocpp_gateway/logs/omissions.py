"""What a log cannot show, and is therefore not judged."""

import re
from dataclasses import dataclass, field
from enum import StrEnum

from certification.text import Text, _
from ocpp_gateway.logs.sightings import Clock
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.catalogue import RULES, Layer
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.frames import Call, CallResult, Frame

MOST_LISTED = 20

# These compare a timestamp in a message with the moment at which it arrived.
_NEED_ZONE = frozenset(
    {"timestamp-in-future", "backlog", "limit-exceeded", "firmware-not-reported", "outcome-not-reported"}
)
_NEED_TIMES = _NEED_ZONE | {
    "calls-overlap",
    "call-unanswered",
    "reply-late",
    "boot-too-early",
    "boot-repeated",
    "status-missing-after-boot",
    "triggered-before-confirmation",
    "trigger-not-followed",
    "diagnostics-not-reported",
    "house-heartbeat-missing",
}
LEFT_OUT = {Clock.ZONED: frozenset[str](), Clock.LOCAL: _NEED_ZONE, Clock.NO_DATE: _NEED_ZONE, Clock.NONE: _NEED_TIMES}
CLOCK_NOTICES = {
    Clock.LOCAL: _("The log's times have no zone, so these rules were left out: {rules}."),
    Clock.NO_DATE: _("The log's times have no full date, so these rules were left out: {rules}."),
    Clock.NONE: _("The log has no times, so these rules were left out: {rules}."),
}

_MASK = re.compile(r"(?i)\*\*|\.\.\.|…|\ufffd|x{4}|redact|removed|hidden|masked|censored|anonymi[sz]ed|^<.*>$")


class Reason(StrEnum):
    DAMAGED = "damaged"
    MASKED = "masked"
    NO_REQUEST = "no-request"
    NO_SENDER = "no-sender"
    NO_CHARGER = "no-charger"
    NO_TIME = "no-time"


_SENTENCES = {
    Reason.DAMAGED: _("Left out, as the log seems to have cut or rewritten the frame: {places}."),
    Reason.MASKED: _("A value that seems to have been masked was not judged: {places}."),
    Reason.NO_REQUEST: _("Left out, as the log lacks the request that it answers: {places}."),
    Reason.NO_SENDER: _("Left out, as the log does not show who sent it: {places}."),
    Reason.NO_CHARGER: _("Left out, as the log does not show which charger it belongs to: {places}."),
    Reason.NO_TIME: _("Judged without the rules that need a time: {places}."),
}


@dataclass
class Lines:
    reason: Reason
    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, line: int) -> None:
        self.count += 1
        if len(self.first) < MOST_LISTED and line not in self.first:
            self.first.append(line)

    def notice(self, *, are_packets: bool) -> Text:
        places = (_("packet {numbers}") if are_packets else _("line {numbers}")).of(numbers=sorted(self.first))
        if self.count > MOST_LISTED:
            places = _("{places} and others, {count} in all").of(places=places, count=f"{self.count:,}")
        return _SENTENCES[self.reason].of(places=places)


def rules_left_out(clock: Clock, *, with_house: bool) -> list[str]:
    return sorted(rule for rule in LEFT_OUT[clock] if with_house or RULES[rule].layer is not Layer.HOUSE)


def is_about_mask(finding: Finding, frame: Frame) -> bool:
    """People hide serial numbers and cards before they pass a log on, and mark what they mean in bold."""
    value = payloads.field(frame.payload, finding.path) if isinstance(frame, Call | CallResult) else None
    return isinstance(value, str) and finding.rule != "property-unknown" and bool(_MASK.search(value[:200]))
