"""One charger's side of a commit: turns what arrived into entries, and into what to send once they are stored."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any

import orjson
from django.utils import timezone

from certification.vault import unseal
from ocpp_gateway.credentials import key_digest, secrets_of
from ocpp_gateway.journal import rows, store
from ocpp_gateway.journal.connections import CloseCode, Presence
from ocpp_gateway.journal.writer import OpenJournal
from ocpp_gateway.models import SealedCommand
from ocpp_gateway.protocol import command_queue
from ocpp_gateway.protocol.findings import PLATFORM
from ocpp_gateway.protocol.frames import Call, encode_call
from ocpp_gateway.protocol.journal import IN, OUT, Cause, Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.relaying import Uplink
from ocpp_gateway.protocol.security import security_of
from ocpp_gateway.transport.arrivals import Arrival, CentralSystem, Event, LateAnswer, Socket
from ocpp_gateway.transport.key_change import KeyChange
from ocpp_gateway.transport.limits import HUGE_FRAME_BYTES, Waits
from ocpp_gateway.transport.relay import Relay, hide_upstream

_INWARD, _OUTWARD = encode_details(dir="in"), encode_details(dir="out")


@dataclass
class Draft:
    """A copy of the journal, to which a large frame and its answer were written outside any transaction."""

    journal: OpenJournal
    entry: Entry
    answer: bytes | LateAnswer | None
    answered_at: datetime
    must_be_redone: bool = False


class Session:
    """The event loop fills `inbox` and calls `act`. All else happens on one other thread at a time."""

    def __init__(self, journal: OpenJournal, central_system: CentralSystem, presence: Presence, waits: Waits) -> None:
        self.id: int = journal.charger.pk
        self.is_official = journal.charger.is_official
        self.journal = journal
        self.socket: Socket | None = None
        self.stored_socket: Socket | None = None  # As of the last commit.
        self.inbox: list[Arrival] = []
        self.announcements: list[bytes] = []  # Of a stall or a clock step, to go ahead of the frames that it touched.
        self.wake_at = math.inf
        self._central_system, self._presence, self._waits = central_system, presence, waits
        self._effects: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self._redactor = Redactor()
        self._pings = Pings(waits, 0)
        self._hold_commands_until = 0.0
        self._key_change: KeyChange | None = None
        self.relay: Relay | None = None  # Of the open connection, in place of `central_system`.
        self.relayed: dict[Socket, Redactor] = {}  # Those whose platform may yet send, even if the charger has gone.
        self._stored_relay: Relay | None = None
        self._closing_for: Cause | None = None
        self._answers = 0
        self._last_answer: tuple[str | None, datetime | None] = (None, None)

    def step(self, arrivals: list[Arrival], heard_until: float, now: datetime, draft: Draft | None = None) -> None:
        """Timeouts are judged at `heard_until`, so that a reply which waits behind a slow commit is not late."""
        state = self.journal.state
        if self.socket and not (state.connected and state.connection == self.socket.connection):
            self._let_go("This connection was closed by the lab, or replaced by a newer one")
            self._key_change = None
        while self.announcements:
            self.journal.write(Kind.BENCH, self.announcements.pop(0), now)
        answers = self._answers
        for arrival in arrivals:
            if arrival.event is Event.OPENED:
                self._open(arrival)
            elif arrival.event is Event.RELAY_ENDED:
                self.relayed.pop(arrival.socket, None)
            elif arrival.socket is not self.socket:
                if arrival.event is Event.LATE_FRAME and arrival.socket in self.relayed:
                    self._take_late_frame(arrival)
            elif arrival.event is not Event.FRAME:
                self._take_event(arrival, now)
            elif draft:
                self._take_draft(arrival, draft, now)
            else:
                self._after_frame(arrival, *self._write_frame(self.journal, arrival, now), now)
        if self._key_change and self._key_change.is_accepted:
            self._key_change.store()
            self._key_change = None
        self.wake_at = math.inf
        state = self.journal.state
        is_unwanted = state.must_move or (state.steering.until and state.steering.keeps_offline(now))
        if is_unwanted and self.socket and not self._closing_for:
            self._closing_for = Cause.MOVED if state.must_move else Cause.BENCH
            self._effects.append((self.socket.start_closing, (CloseCode.NORMAL, "Please connect again")))
        elif self.socket and self.socket.is_usable:
            self._ping(self.socket, heard_until, now, has_answered=self._answers > answers)
            if self.journal.state.queued or self.journal.state.outstanding:
                self._command(self.socket, heard_until, now)

    def act(self) -> None:
        """What `step` wrote is committed, so the charger may learn of it."""
        for effect, arguments in self._effects:
            effect(*arguments)
        self._effects.clear()
        self.stored_socket, self._stored_relay = self.socket, self.relay

    def abandon(self) -> None:
        """What `step` wrote is lost."""
        self.relayed.clear()
        if self._stored_relay:
            self._stored_relay.close(CloseCode.INTERNAL_ERROR, "")

    def draft(self, arrival: Arrival) -> Draft:
        journal, now = self.journal.copy(), whole_milliseconds(timezone.now())
        return Draft(journal, *self._write_frame(journal, arrival, now), now)

    def _take_draft(self, arrival: Arrival, draft: Draft, now: datetime) -> None:
        """If another process has appended meanwhile, the frame comes after its entries, and is judged again."""
        if draft.entry.position == self.journal.state.position + 1:
            self.journal = draft.journal
            self._after_frame(arrival, draft.entry, draft.answer, draft.answered_at)
        elif self.is_official or len(arrival.content) <= HUGE_FRAME_BYTES:
            self._after_frame(arrival, *self._write_frame(self.journal, arrival, now), now)
        else:
            draft.must_be_redone = True  # Nobody waits for a rehearsal's huge frame.

    def _write_frame(
        self, journal: OpenJournal, arrival: Arrival, now: datetime
    ) -> tuple[Entry, bytes | LateAnswer | None]:
        """It changes nothing but that journal."""
        received = arrival.content
        entry = journal.write(IN, self._redactor.incoming(received), arrival.at)
        if self.relay:
            return entry, self.relay(journal.state, entry, received)
        # A closed socket swallows what is sent, so the journal must not claim an answer.
        answer = self._central_system(journal.state, entry, received) if arrival.socket.is_usable else None
        if isinstance(answer, bytes):
            journal.write(OUT, answer if entry.data is received else self._redactor.incoming(answer), now)
        return entry, answer

    def _after_frame(self, arrival: Arrival, entry: Entry, answer: bytes | LateAnswer | None, now: datetime) -> None:
        socket, frame = arrival.socket, entry.frame
        self._pings.heard_at = arrival.at.timestamp()
        if self._key_change:
            self._key_change.watch(frame)
        if answer is None:
            return
        if isinstance(answer, bytes):
            self._effects.append((socket.send_answer, (answer,)))
            if arrival.answers_sent < self._answers:
                self._note_overlap(entry)
            self._answers += 1
            self._last_answer = (frame.id, now)
        else:
            self._effects.append((answer, (arrival,)))
        if self._hold_commands_until and isinstance(frame, Call) and frame.action == "BootNotification":
            self._hold_commands_until = 0.0

    def _note_overlap(self, entry: Entry) -> None:
        """The journal's times show an overlap, unless the call came while the last answer was being committed."""
        id, answered_at = self._last_answer
        if answered_at and entry.at >= answered_at and isinstance(entry.frame, Call) and entry.frame.id != id:
            self._finding("calls-overlap", {}, entry.at)

    def _take_event(self, arrival: Arrival, now: datetime) -> None:
        if arrival.event is Event.LATE_FRAME:
            return self._take_late_frame(arrival)
        if arrival.event is Event.UPLINK:
            return self._take_uplink(arrival)
        self._pings.heard_at = arrival.at.timestamp()
        match arrival.event:
            case Event.PING:
                self.journal.write(Kind.PING, _INWARD, arrival.at)
                self.journal.write(Kind.PONG, _OUTWARD, arrival.at)
            case Event.PONG:
                self.journal.write(Kind.PONG, _INWARD, arrival.at)
                self._pings.pong_due_at = math.inf
            case Event.FINDING:
                rule, values = arrival.content
                self._finding(rule, values, arrival.at)
            case Event.CLOSED:
                cause, code, reason = arrival.content
                if self._closing_for or (self.relay and self.relay.has_ended):  # The charger has only agreed.
                    cause = self._closing_for or Cause.PLATFORM
                self.journal.write_end(cause, code, self._hidden(reason), arrival.at)
                self._end_relay(code, reason)
                self.socket = None

    def _take_late_frame(self, arrival: Arrival) -> None:
        socket = arrival.socket
        hidden = self.relayed.get(socket, self._redactor).from_platform(arrival.content)
        if socket is not self.socket or not socket.is_usable:
            details = encode_details(state=Uplink.UNDELIVERED, frame=hidden.decode(errors="backslashreplace"))
            self.journal.write(Kind.PLATFORM, details, arrival.at)
            return
        if arrival.is_binary:
            self._finding("binary-frame", {"side": PLATFORM}, arrival.at)
        entry = self.journal.write(OUT, hidden, arrival.at)
        self._effects.append((socket.send_frame, (arrival.content, arrival.is_binary)))
        if hidden is not arrival.content and isinstance(entry.frame, Call):
            self._key_change = KeyChange.sent_by_platform(self.id, arrival.content) or self._key_change

    def _take_uplink(self, arrival: Arrival) -> None:
        details = arrival.content
        if "reason" in details:
            details = {**details, "reason": self._redactor.from_platform(details["reason"].encode()).decode()}
        self.journal.write(Kind.PLATFORM, encode_details(**details), arrival.at)
        if self.relay and details["state"] != Uplink.OPEN:
            self._effects.append((arrival.socket.start_closing, self.relay.end(details)))

    def _end_relay(self, code: int, reason: str) -> None:
        if self.relay:
            self._effects.append((self.relay.close, (code, reason)))
        self.relay = None

    def _hidden(self, text: str) -> str:
        return self._redactor.incoming(text.encode()).decode()

    def _open(self, arrival: Arrival) -> None:
        (admitted, secrets), socket, at = arrival.content, arrival.socket, arrival.at
        upgrade = socket.upgrade
        digest, gateway, last_peer = rows.credential_gateway_and_peer(self.id)
        if digest != admitted.credential_digest:
            self._effects.append((socket.hang_up, (CloseCode.POLICY, "The credential was replaced")))
            return
        if self.journal.state.connected:
            self._end_earlier_connection(gateway, at)
        self.socket, self._answers, self._redactor, self._closing_for = socket, 0, Redactor(secrets), None
        self._pings = Pings(self._waits, at.timestamp())
        self._hold_commands_until = at.timestamp() + self._waits.boot_grace
        named = {"connection": socket.connection, "peer": upgrade.peer}
        if platform := self.journal.state.platform:
            named["platform"], self.relay = platform, Relay(self.id, socket, self._redactor, self._waits.patience)
            self.relayed[socket] = self._redactor
            self._effects.append((self.relay.open, ()))
        elif self.journal.state.relays:
            hide_upstream(self.id, self._redactor)
        security = security_of(upgrade.identity, upgrade.login, upgrade.tls, partial(key_digest, admitted))
        details = encode_details(**named, secure=upgrade.is_secure, credential=admitted.purpose, security=security)
        self.journal.write(Kind.CONNECTED, details, at)
        self._presence.renew_if_overdue()  # So that no sweep takes a new connection for a dead gateway's.
        rows.mark_connected(self.id, socket.connection, self._presence.id, upgrade.peer, upgrade.is_secure, at)
        for rule in upgrade.notes:
            self._finding(rule, {}, at)
        if last_peer and last_peer != upgrade.peer:
            self._finding("peer-changed", {"before": last_peer, "after": upgrade.peer}, at)

    def _end_earlier_connection(self, gateway: str, at: datetime) -> None:
        if self.socket or self._presence.is_live_elsewhere(gateway):
            self.journal.write_end(Cause.REPLACED, CloseCode.NORMAL, "", at)
        else:
            self.journal.write_end(Cause.LAB, CloseCode.ABNORMAL, "", at)
        self._let_go("Replaced by a newer connection")

    def _let_go(self, reason: str) -> None:
        if self.socket:
            self._effects.append((self.socket.hang_up, (CloseCode.NORMAL, reason)))
        self._end_relay(CloseCode.NORMAL, "")
        self.socket = None

    def _ping(self, socket: Socket, heard_until: float, now: datetime, *, has_answered: bool) -> None:
        pings = self._pings
        if pings.is_pong_overdue(heard_until):
            self._finding("no-pong", {}, now)
        if pings.is_ping_due(heard_until, has_answered):
            if rows.is_held(self.id):
                pings.postpone(heard_until)
            else:
                pings.sent(now.timestamp())
                self.journal.write(Kind.PING, _OUTWARD, now)
                self._effects.append((socket.send_ping, ()))
        self.wake_at = pings.wake_at

    def _command(self, socket: Socket, heard_until: float, now: datetime) -> None:
        state = self.journal.state
        for given_up in command_queue.timed_out(state, datetime.fromtimestamp(heard_until, UTC)):
            self.journal.write(Kind.UNANSWERED, given_up, now)
        if position := command_queue.next_to_send(state):
            if heard_until < self._hold_commands_until:
                self.wake_at = min(self.wake_at, self._hold_commands_until)
            else:
                self._send(socket, self._asked_at(position), now)
        for deadline in command_queue.deadlines(state).values():
            self.wake_at = min(self.wake_at, deadline.timestamp())

    def _send(self, socket: Socket, command: dict[str, Any], now: datetime) -> None:
        for secret in secrets_of(self.journal.charger):  # The order's other credential may be new.
            self._redactor.add(secret)
        frame = encode_call(command["id"], command["action"], command["payload"])
        self.journal.write(OUT, self._redactor.outgoing(frame), now)
        self._effects.append((socket.send_frame, (frame,)))
        if self.relay:
            self.relay.withhold_reply_to(command["id"])
        self._key_change = KeyChange.asked_by(self.id, command) or self._key_change

    def _asked_at(self, position: int) -> dict[str, Any]:
        charger = self.journal.charger
        if sealed := SealedCommand.objects.filter(charger=charger, position=position).first():
            sealed.delete()
            return orjson.loads(unseal(sealed.sealed))
        return store.read(charger, position - 1, 1)[0].details

    def _finding(self, rule: str, values: dict[str, Any], at: datetime) -> None:
        self.journal.write(Kind.FAULT, encode_details(rule=rule, values=values), at)


class Pings:
    """Chargers time their heartbeats and pings from the last traffic, so the gateway seldom pings.

    One ping rides along with an answer, to learn whether the charger pongs. Others follow only a long silence.
    """

    __slots__ = ("_probe_from", "_waits", "heard_at", "pong_due_at")

    def __init__(self, waits: Waits, opened_at: float) -> None:
        self._waits = waits
        self._probe_from = opened_at + waits.patience * random.uniform(1, 2)  # Not a whole fleet at once.
        self.heard_at = opened_at
        self.pong_due_at = math.inf

    @property
    def wake_at(self) -> float:
        return min(self.pong_due_at, self.heard_at + self._waits.silence)

    def is_ping_due(self, now: float, has_answered: bool) -> bool:
        return (has_answered and now >= self._probe_from) or now >= self.heard_at + self._waits.silence

    def is_pong_overdue(self, now: float) -> bool:
        """True once for each ping."""
        if now < self.pong_due_at:
            return False
        self.pong_due_at = math.inf
        return True

    def postpone(self, now: float) -> None:
        """While a run holds the charger, its cases measure periods on a quiet link."""
        self._probe_from, self.heard_at = max(self._probe_from, now + self._waits.patience), now

    def sent(self, now: float) -> None:
        self._probe_from, self.heard_at = math.inf, now
        self.pong_due_at = min(self.pong_due_at, now + self._waits.patience)
