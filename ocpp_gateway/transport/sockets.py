"""An open charger socket. Frames, pings and faults go straight to the session, stamped as they arrive.

In the ASGI queue they would wait unstamped and without bound, and pings would be lost.
"""

import time
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.transport.arrivals import Arrival, CloseCode, Event
from ocpp_gateway.transport.folding import OpenJournal
from ocpp_gateway.transport.limits import FRAMES_PER_SECOND, QUEUE_BYTES, QUEUE_FRAMES, SHARE_BYTES
from ocpp_gateway.transport.session import Session
from ocpp_gateway.transport.shortcuts import QuickSocket
from ocpp_gateway.transport.upgrades import masked

_FLOOD_FINDING_SECONDS = 60


class ChargerSocket(QuickSocket):
    connection = ""
    is_usable = False
    answers_sent = 0
    admission: tuple[Charger, list[bytes], OpenJournal] | None = None  # From the consumer, before it accepts.
    _session: Session | None = None  # While arrivals count.
    _flooded_at = -float("inf")

    def onOpen(self) -> None:
        if self.admission:
            (charger, secrets, journal), self.admission = self.admission, None
            self.connection, self.is_usable = uuid4().hex, True
            self._switchboard = self.factory.server_class.switchboard
            self._session = self._switchboard.session_for(journal)
            self._report_arrival(Event.OPENED, (charger, secrets))

    def onMessage(self, payload: bytes, isBinary: bool) -> None:
        if isBinary:
            self._report_fault("binary-frame")
        self._report_arrival(Event.FRAME, payload)
        if len(payload) > SHARE_BYTES and self.is_backed_up():
            self.pause_reading()
        # Checked here rather than in the library, so that the offending bytes reach the journal.
        if not isBinary and not payload.isascii() and not _is_utf8(payload):
            self.close_for(Cause.MISCONDUCT, CloseCode.INVALID_PAYLOAD, "A text frame is not UTF-8")

    def onPing(self, payload: bytes) -> None:
        self._report_arrival(Event.PING)
        super().onPing(payload)

    def onPong(self, payload: bytes) -> None:
        self._report_arrival(Event.PONG)

    def onCloseFrame(self, code: int | None, reasonRaw: bytes | None) -> bool | None:
        result = super().onCloseFrame(code, reasonRaw)
        self._report_end(Cause.CHARGER, code or CloseCode.NONE_GIVEN, self.remoteCloseReason or "")
        return result

    def onClose(self, wasClean: bool, code: int | None, reason: str | None) -> None:
        self._report_end(Cause.LOST, CloseCode.ABNORMAL, "")
        super().onClose(wasClean, code, reason)

    def _fail_connection(self, code: int = CloseCode.GOING_AWAY, reason: str = "") -> None:
        """The library found the websocket protocol broken."""
        if code == CloseCode.TOO_BIG:
            self._report_fault("frame-too-large", limit=MAX_FRAME_BYTES)
        else:
            self._report_fault("websocket-violation", cause=masked(reason))
        self._report_end(Cause.MISCONDUCT, code, reason)
        super()._fail_connection(code, reason)

    def is_backed_up(self) -> bool:
        inbox = self._session.inbox if self._session else []
        waiting = sum(len(arrival.content) for arrival in inbox if arrival.event is Event.FRAME)
        return len(inbox) > QUEUE_FRAMES or waiting > QUEUE_BYTES

    def on_not_reading(self) -> None:
        self._report_fault("not-reading")
        self._report_end(Cause.MISCONDUCT, CloseCode.ABNORMAL, "")
        self.tcp.abortConnection()

    def send_answer(self, frame: bytes) -> None:
        self.answers_sent += 1
        self.send_frame(frame)

    def send_ping(self) -> None:
        self.sendPing()

    def hang_up(self, code: CloseCode, reason: str) -> None:
        """The journal already has this connection's end, or cannot be written."""
        self._session, self.is_usable = None, False
        if self.state == self.STATE_OPEN:
            self.sendCloseFrame(code, reason.encode())

    def close_for(self, cause: Cause, code: CloseCode, reason: str) -> None:
        self._report_end(cause, code, reason)
        self.hang_up(code, reason)

    def _report_arrival(self, event: Event, content: Any = None) -> None:
        if session := self._session:
            at = datetime.fromtimestamp(time.time_ns() // 1_000_000 / 1000, UTC)
            session.inbox.append(Arrival(self, event, at, content, self.answers_sent))
            self._switchboard.wake(session)
            self.spend(1 / FRAMES_PER_SECOND)
            if len(session.inbox) > QUEUE_FRAMES:
                self._slow_down()

    def _slow_down(self) -> None:
        self.forfeit_burst()
        if time.monotonic() > self._flooded_at + _FLOOD_FINDING_SECONDS:
            self._flooded_at = time.monotonic()
            self._report_fault("flooding", limit=QUEUE_FRAMES)

    def _report_fault(self, rule: str, **values: object) -> None:
        self._report_arrival(Event.FAULT, (rule, values))

    def _report_end(self, cause: Cause, code: int, reason: str) -> None:
        self._report_arrival(Event.CLOSED, (cause, code, reason))
        self._session, self.is_usable = None, False


def _is_utf8(payload: bytes) -> bool:
    try:
        payload.decode()
    except UnicodeDecodeError:
        return False
    return True
