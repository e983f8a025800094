"""The link to a simulated charger, in virtual time. It plays the gateway, with the real responder, and the inbox."""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from hashlib import sha256
from itertools import count
from typing import Any

from ocpp_gateway.bench.events import Event, Prompt, encode_event, event_of
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.bench.link import Inbox, Obstacle, RigReply
from ocpp_gateway.bench.simulated_equipment import (
    CA,
    IDENTITY,
    SECURE_URL,
    UNTRUSTED_URL,
    URL,
    SimulatedEquipment,
    key_digest,
)
from ocpp_gateway.protocol import command_queue
from ocpp_gateway.protocol.frames import encode_call
from ocpp_gateway.protocol.journal import Cause, Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.security import SUITES, Tls, security_of
from ocpp_gateway.protocol.state import ChargerState
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.effects import Close, Connect, Download, Effect, Ping, Send, Upload
from ocpp_gateway.simulator.maker import release

LATENCY = timedelta(milliseconds=20)


class SimulatedLink:
    def __init__(self, charger: Charger, now: datetime, *, rig: bool = True, credential: str = "rehearsal") -> None:
        self.charger, self.now, self.has_rig, self.credential = charger, now, rig, credential
        self.entries: list[Entry] = []
        self.state = ChargerState()
        self.secure = False
        self.equipment = SimulatedEquipment(release(charger.hardware.firmware).image)
        self.on_prompt: Callable[[Prompt], None] | None = None
        self._agenda: list[tuple[datetime, int, Callable[[], object]]] = []
        self._order = count()
        self._sockets = count(1)
        self._socket = 0  # The open one, if any.
        self._folders: list[str] = []
        self._touch(charger.start)

    def later(self, delay: timedelta, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (self.now + delay, next(self._order), action))

    def append(self, kind: Kind, data: bytes) -> Entry:
        entry = Entry(len(self.entries) + 1, whole_milliseconds(self.now), kind, data)
        self.entries.append(entry)
        self.state.apply(entry)
        if kind is Kind.COMMAND and not self._socket:
            self.append(Kind.UNANSWERED, command_queue.never_sent(entry.details["id"]))
        elif kind is Kind.COMMAND:
            self._send_next_command()
        elif kind is Kind.STEER and self._socket and self.state.steering.keeps_offline(self.now):
            self.later(LATENCY, partial(self.drop, Cause.BENCH))
        elif self.on_prompt and event_of(entry) == Event.PROMPT:
            self.on_prompt(Prompt.load(entry))
        return entry

    def read(self, after: int, until: datetime) -> Sequence[Entry]:
        while len(self.entries) <= after and self._step(until):
            pass
        return self.entries[after:]

    def history(self, first: int, last: int) -> Iterable[Entry]:
        return self.entries[first - 1 : last]

    def rig(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        return self.by_hand(method, path, fields) if self.has_rig else RigReply("unsupported")

    def inbox(self, scheme: str) -> Inbox | None:
        self._folders.append(folder := f"upload-{len(self._folders) + 1}")
        return Inbox(folder, f"{scheme}://lab.invalid/{folder}/")

    def inbox_failed(self, scheme: str, since: datetime) -> bool:
        return False

    def obstacles(self, to: str, since: Mark) -> Sequence[Obstacle]:
        return []

    def address(self, secure: bool) -> str | None:
        return SECURE_URL if secure else URL

    def equip(self, what: str, fields: Mapping[str, Any]) -> Any:
        return getattr(self.equipment, what)(**fields)

    def by_hand(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        """The same steps as a rig's, for whoever stands at the charger."""
        reply = self._touch(partial(self.charger.rig, method, path, self.equipment.completed(fields)))
        if reply.status == 200:
            return RigReply("done", reply.body if method == "GET" else {})
        return RigReply("unsupported") if reply.status == 404 else RigReply("failed", cause=f"HTTP {reply.status}")

    def run_for(self, seconds: float) -> None:
        until = self.now + timedelta(seconds=seconds)
        while self._step(until):
            pass

    def drop(self, cause: Cause) -> None:
        """Ends the connection from our side, or the network's."""
        self._closed(self._socket, cause)
        self._touch(self.charger.disconnected)

    def _step(self, until: datetime) -> bool:
        due, wake = self._agenda[0][0] if self._agenda else None, self.charger.wake_at
        if wake is not None and wake <= until and (due is None or wake < due):
            self.now = max(self.now, wake)
            self._touch(self.charger.advance)
        elif due is not None and due <= until:
            self.now = max(self.now, due)
            heapq.heappop(self._agenda)[2]()
        else:
            self.now = max(self.now, until)
            return False
        return True

    def _touch(self, give_input: Callable[[datetime], Any]) -> Any:
        result = give_input(self.now)
        for effect in self.charger.take_effects():
            self.later(LATENCY, partial(self._carry_out, effect))
        return result

    def _carry_out(self, effect: Effect) -> None:
        match effect:
            case Connect():
                self._connect(effect)
            case Send(text) if self._socket:
                self._answer(self.append(Kind.IN, text.encode(errors="surrogatepass")))
                self._send_next_command()
            case Ping() if self._socket:
                self.append(Kind.PING, encode_details(dir="in"))
            case Close(graceful):
                self._closed(self._socket, Cause.CHARGER if graceful else Cause.LOST)
            case Upload(url, name, content):
                folder = next((each for each in self._folders if f"/{each}/" in url), None)
                if folder:
                    self.equipment.uploads[sha256(content).hexdigest()] = content
                    self.append(Kind.UPLOAD, encode_details(folder=folder, **_described(name, content)))
                self._touch(partial(self.charger.upload_finished, folder is not None))
            case Download(url):
                folder, image = self.equipment.offers.get(url, (None, None))
                if image is not None:
                    details = _described(url.rpartition("/")[2], image)
                    self.append(Kind.BENCH, encode_event(Event.DOWNLOAD, folder=folder, **details))
                self._touch(partial(self.charger.download_finished, image))

    def _answer(self, entry: Entry) -> None:
        if answer := respond(self.state, entry):
            self._send(answer)

    def _opened(self, details: dict[str, Any]) -> None:
        self.append(Kind.CONNECTED, encode_details(**details))

    def _connect(self, order: Connect) -> None:
        secure, untrusted = order.url.startswith("wss:"), order.url == UNTRUSTED_URL
        distrusts = secure and order.verifies and (untrusted or CA not in (order.ca or ""))
        if distrusts and untrusted:
            self.equipment.refused_at = self.now
        if distrusts or self.state.steering.keeps_offline(self.now):
            self._touch(self.charger.disconnected)
            return
        self._closed(self._socket, Cause.REPLACED)
        self._socket, self.secure = next(self._sockets), secure
        details = {"connection": self._socket, "peer": "simulated", "secure": secure, "credential": self.credential}
        self._opened({**details, "security": _security(order)})
        self._touch(self.charger.connected)
        self._send_next_command()

    def _closed(self, socket: int, cause: Cause) -> None:
        if socket:
            self._socket = 0
            code = 1000 if cause is Cause.CHARGER else 1006
            self.append(Kind.DISCONNECTED, encode_details(connection=socket, code=code, reason="", cause=cause))
            for given_up in command_queue.lost_with_link(self.state, cause):
                self.append(Kind.UNANSWERED, given_up)

    def _send(self, frame: bytes) -> None:
        self.append(Kind.OUT, frame)
        socket, deliver = self._socket, partial(self.charger.received, frame.decode())
        self.later(LATENCY, lambda: self._socket == socket and self._touch(deliver))

    def _send_next_command(self) -> None:
        for given_up in command_queue.timed_out(self.state, self.now):
            self.append(Kind.UNANSWERED, given_up)
        if position := command_queue.next_to_send(self.state):
            command = self.entries[position - 1].details
            self._send(encode_call(command["id"], command["action"], command["payload"]))
            self.later(command_queue.deadlines(self.state)[command["id"]] - self.now, self._send_next_command)


def _described(name: str, content: bytes) -> dict[str, Any]:
    return {"name": name, "size": len(content), "sha256": sha256(content).hexdigest()}


def _security(order: Connect) -> dict[str, Any]:
    login = None if order.key is None else f"{order.user or IDENTITY}:".encode() + order.key
    certificate = "".join((order.certificate or "").partition("-----END CERTIFICATE-----\n")[:2])
    suites = tuple(each for each in SUITES.values() if each in order.suites)
    tls = Tls("TLSv1.2", suites, certificate, order.url == UNTRUSTED_URL)
    return security_of(IDENTITY, login, tls if order.url.startswith("wss:") else None, key_digest)
