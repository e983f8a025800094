"""One charger's side of a commit: turns what arrived into entries, and into what to send once they are stored."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeAlias

import orjson
from django.utils import timezone

from certification.vault import unseal
from ocpp_gateway.models import SealedCommand
from ocpp_gateway.protocol.frames import Call, encode_call
from ocpp_gateway.protocol.journal import Cause, Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.transport import charger_rows, store
from ocpp_gateway.transport.arrivals import Arrival, CloseCode, Event, Socket
from ocpp_gateway.transport.credentials import secrets_of
from ocpp_gateway.transport.folding import OpenJournal
from ocpp_gateway.transport.key_change import KeyChange
from ocpp_gateway.transport.leases import Lease
from ocpp_gateway.transport.limits import HUGE_FRAME_BYTES, Waits
from ocpp_gateway.transport.pings import Pings

Effect: TypeAlias = tuple[Callable[..., None], tuple[Any, ...]]

_INWARD, _OUTWARD = encode_details(dir="in"), encode_details(dir="out")


class Session:
    """The event loop fills `inbox` and plays `effects`. All else happens on one other thread at a time."""

    def __init__(self, journal: OpenJournal, lease: Lease, waits: Waits) -> None:
        self.id: int = journal.charger.pk
        self.is_official = journal.charger.is_official
        self.journal = journal
        self.socket: Socket | None = None
        self.inbox: list[Arrival] = []
        self.effects: list[Effect] = []
        self.wake_at = math.inf
        self.worked_ahead: tuple[Arrival, bytes, int] | None = None
        self._lease, self._waits = lease, waits
        self._redactor = Redactor()
        self._pings = Pings(waits, 0)
        self._hold_commands_until = 0.0
        self._key_change: KeyChange | None = None
        self._answers = 0
        self._last_answer: tuple[str | None, datetime | None] = (None, None)

    def work_ahead(self, arrival: Arrival) -> None:
        """Judges a large frame outside any transaction, in the hope that nobody else appends before the next one."""
        self.worked_ahead = (arrival, self.journal.inspector.snapshot(), self._answers)
        if arrival.socket is self.socket:
            self._take_frame(arrival, whole_milliseconds(timezone.now()))

    def catch_up(self, arrivals: list[Arrival], heard_until: float) -> float:
        """Others have appended. A frame that was judged ahead comes after their entries, so it goes back in line.

        Returns the time up to which the arrivals that are left are all in.
        """
        if self.worked_ahead:
            arrival, snapshot, self._answers = self.worked_ahead
            self.journal.rewind(snapshot)
            self.effects.clear()
            arrivals.insert(0, arrival)
            if len(arrival.content) > HUGE_FRAME_BYTES and not self.is_official:  # Nobody waits while it is redone.
                self.effects.append((self._put_back, (arrivals.copy(),)))
                arrivals.clear()
                heard_until = arrival.at.timestamp()
        self.journal.catch_up()
        return heard_until

    def _put_back(self, arrivals: list[Arrival]) -> None:
        self.inbox[:0] = arrivals

    def step(self, arrivals: list[Arrival], heard_until: float, now: datetime) -> None:
        """Timeouts are judged at `heard_until`, so that a reply which waits behind a slow commit is not late."""
        state, self.worked_ahead = self.journal.state, None
        if self.socket and not (state.connected and state.connection == self.socket.connection):
            self._let_go("This connection was closed by the lab, or replaced by a newer one")
            self._key_change = None
        answers = self._answers
        for arrival in arrivals:
            if arrival.event is Event.FRAME and arrival.socket is self.socket:
                self._take_frame(arrival, now)
            elif arrival.event is Event.OPENED:
                self._open(arrival)
            elif arrival.socket is self.socket:
                self._take_event(arrival)
        if self._key_change and self._key_change.is_accepted:
            self._key_change.store()
            self._key_change = None
        self.wake_at = math.inf
        if self.socket and self.socket.is_usable:
            self._ping(self.socket, heard_until, now, has_answered=self._answers > answers)
            if state.queued or state.outstanding:
                self._command(self.socket, heard_until, now)

    def _take_frame(self, arrival: Arrival, now: datetime) -> None:
        journal, socket, received = self.journal, arrival.socket, arrival.content
        entry = journal.write(Kind.IN, self._redactor.incoming(received), arrival.at)
        self._pings.heard_at = arrival.at.timestamp()
        if self._key_change:
            self._key_change.watch(entry.frame)
        # A closed socket swallows what is sent, so the journal must not claim an answer.
        answer = respond(journal.state, entry, received) if socket.is_usable else None
        if answer is None:
            return
        journal.write(Kind.OUT, answer if entry.data is received else self._redactor.incoming(answer), now)
        self.effects.append((socket.send_answer, (answer,)))
        frame = entry.frame
        if arrival.answers_sent < self._answers:
            self._note_overlap(entry)
        self._answers += 1
        self._last_answer = (frame.id, now)
        if self._hold_commands_until and isinstance(frame, Call) and frame.action == "BootNotification":
            self._hold_commands_until = 0.0

    def _note_overlap(self, entry: Entry) -> None:
        """The journal's times show an overlap, unless the call came while the last answer was being committed."""
        id, answered_at = self._last_answer
        if answered_at and entry.at >= answered_at and isinstance(entry.frame, Call) and entry.frame.id != id:
            self._fault("calls-overlap", {}, entry.at)

    def _take_event(self, arrival: Arrival) -> None:
        self._pings.heard_at = arrival.at.timestamp()
        match arrival.event:
            case Event.PING:
                self.journal.write(Kind.PING, _INWARD, arrival.at)
                self.journal.write(Kind.PONG, _OUTWARD, arrival.at)
            case Event.PONG:
                self.journal.write(Kind.PONG, _INWARD, arrival.at)
                self._pings.pong_due_at = math.inf
            case Event.FAULT:
                rule, values = arrival.content
                self._fault(rule, values, arrival.at)
            case Event.CLOSED:
                cause, code, reason = arrival.content
                self.journal.write_end(cause, code, self._redactor.incoming(reason.encode()).decode(), arrival.at)
                self.socket = None

    def _open(self, arrival: Arrival) -> None:
        (admitted, secrets), socket, at = arrival.content, arrival.socket, arrival.at
        upgrade = socket.upgrade
        digest, gateway, last_peer = charger_rows.credential_gateway_and_peer(self.id)
        if digest != admitted.credential_digest:
            self.effects.append((socket.hang_up, (CloseCode.POLICY, "The credential was replaced")))
            return
        if self.journal.state.connected:
            self._end_earlier_connection(gateway, at)
        self.socket, self._answers, self._redactor = socket, 0, Redactor(secrets)
        self._pings = Pings(self._waits, at.timestamp())
        self._hold_commands_until = at.timestamp() + self._waits.boot_grace
        named = {"connection": socket.connection, "peer": upgrade.peer}
        details = encode_details(**named, secure=upgrade.is_secure, credential=admitted.purpose)
        self.journal.write(Kind.CONNECTED, details, at)
        self._lease.renew_if_overdue()  # So that no sweep takes a new connection for a dead gateway's.
        charger_rows.mark_connected(self.id, socket.connection, self._lease.id, upgrade.peer, upgrade.is_secure, at)
        for rule in upgrade.notes:
            self._fault(rule, {}, at)
        if last_peer and last_peer != upgrade.peer:
            self._fault("peer-changed", {"before": last_peer, "after": upgrade.peer}, at)

    def _end_earlier_connection(self, gateway: str, at: datetime) -> None:
        if self.socket or self._lease.is_live_elsewhere(gateway):
            self.journal.write_end(Cause.REPLACED, CloseCode.NORMAL, "", at)
        else:
            self.journal.write_end(Cause.LAB, CloseCode.ABNORMAL, "", at)
        self._let_go("Replaced by a newer connection")

    def _let_go(self, reason: str) -> None:
        if self.socket:
            self.effects.append((self.socket.hang_up, (CloseCode.NORMAL, reason)))
        self.socket = None

    def _ping(self, socket: Socket, heard_until: float, now: datetime, *, has_answered: bool) -> None:
        pings = self._pings
        if pings.is_pong_overdue(heard_until):
            self._fault("no-pong", {}, now)
        if pings.is_ping_due(heard_until, has_answered):
            if charger_rows.is_held(self.id):
                pings.postpone(heard_until)
            else:
                pings.sent(now.timestamp())
                self.journal.write(Kind.PING, _OUTWARD, now)
                self.effects.append((socket.send_ping, ()))
        self.wake_at = pings.wake_at

    def _command(self, socket: Socket, heard_until: float, now: datetime) -> None:
        state = self.journal.state
        for id, command in list(state.outstanding.items()):
            if command.at.timestamp() + command.timeout <= heard_until:
                self.journal.give_up(id, "timeout", now)
        if state.queued and not state.outstanding:
            if heard_until < self._hold_commands_until:
                self.wake_at = min(self.wake_at, self._hold_commands_until)
            else:
                self._send(socket, self._asked_at(next(iter(state.queued.values())).position), now)
        for command in state.outstanding.values():
            self.wake_at = min(self.wake_at, command.at.timestamp() + command.timeout)

    def _send(self, socket: Socket, command: dict[str, Any], now: datetime) -> None:
        for secret in secrets_of(self.journal.charger):  # The order's other credential may be new.
            self._redactor.add(secret)
        frame = encode_call(command["id"], command["action"], command["payload"])
        self.journal.write(Kind.OUT, self._redactor.outgoing(frame), now)
        self.effects.append((socket.send_frame, (frame,)))
        self._key_change = KeyChange.asked_by(self.id, command) or self._key_change

    def _asked_at(self, position: int) -> dict[str, Any]:
        charger = self.journal.charger
        if sealed := SealedCommand.objects.filter(charger=charger, position=position).first():
            sealed.delete()
            return orjson.loads(unseal(sealed.sealed))
        return store.read(charger, position - 1, 1)[0].details

    def _fault(self, rule: str, values: dict[str, Any], at: datetime) -> None:
        self.journal.write(Kind.FAULT, encode_details(rule=rule, values=values), at)
