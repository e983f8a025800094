"""As much of an entry as a page shows."""

import re
from dataclasses import dataclass

from ocpp_gateway.protocol.frames import CALL, Call, Unusable, answered_id
from ocpp_gateway.protocol.journal import OPPOSITE, Entry

_ACTION = re.compile(rb'\s*\[[^,]*,\s*(?:"(?:[^"\\]|\\.)*"|\d+)\s*,\s*"(\w{1,60})"')


@dataclass(frozen=True)
class Excerpt:
    """An entry whose data may be cut short."""

    entry: Entry
    size: int

    @property
    def is_whole(self) -> bool:
        return len(self.entry.data) == self.size

    @property
    def request_id(self) -> str | None:
        frame = self.entry.frame if self.entry.kind in OPPOSITE else None
        is_request = isinstance(frame, Call) or (isinstance(frame, Unusable) and frame.type == CALL)
        return frame.id if frame and is_request else None

    @property
    def answered_id(self) -> str | None:
        return answered_id(self.entry.frame) if self.entry.kind in OPPOSITE else None

    @property
    def action(self) -> str:
        if self.request_id is None:
            return ""
        if isinstance(self.entry.frame, Call):
            return self.entry.frame.action[:60]
        named = _ACTION.match(self.entry.data)
        return named[1].decode() if named else ""

    def pairs_with(self, other: "Excerpt") -> bool:
        request, answer = (self, other) if self.entry.position < other.entry.position else (other, self)
        is_opposite = OPPOSITE.get(request.entry.kind) is answer.entry.kind
        return is_opposite and request.request_id is not None and request.request_id == answer.answered_id
