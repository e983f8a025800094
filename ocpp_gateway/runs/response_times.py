"""How long a charger takes to answer our commands, by its journal. It needs no Django."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import median

from ocpp_gateway.protocol.frames import Call, answered_id
from ocpp_gateway.protocol.journal import IN, OUT, Entry


@dataclass(frozen=True)
class ResponseTime:
    action: str
    count: int
    median_ms: int
    slowest_ms: int


def response_times(entries: Iterable[Entry]) -> list[ResponseTime]:
    """By action, from each CALL leaving to its first answer. One that is never answered is not counted."""
    waiting: dict[str | None, tuple[str, datetime]] = {}
    times: dict[str, list[int]] = defaultdict(list)
    for entry in entries:
        if entry.kind is OUT and isinstance(call := entry.frame, Call):
            waiting[call.id] = call.action, entry.at
        elif entry.kind is IN and (sent := waiting.pop(answered_id(entry.frame), None)):
            action, at = sent
            times[action].append(max((entry.at - at) // timedelta(milliseconds=1), 0))  # The clock may be set back.
    return [ResponseTime(action, len(own), round(median(own)), max(own)) for action, own in sorted(times.items())]
