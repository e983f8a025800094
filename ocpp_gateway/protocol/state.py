"""What the central system knows of one charger: a fold over its journal."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.frames import Call, CallResult, Frame, Payload, answered_id
from ocpp_gateway.protocol.journal import IN, OUT, Entry, Kind
from ocpp_gateway.protocol.memory import LONGEST_TEXT, dump_snapshot, load_snapshot, remember
from ocpp_gateway.protocol.steering import (
    DEFAULT_INTERVAL,
    AcceptSigning,
    AnswerBoot,
    AnswerTag,
    DescribeTag,
    NextTransactionId,
    Refuse,
    Steering,
)
from ocpp_gateway.protocol.transactions import Transaction, stop_content, stopped_by

CALL_TIMEOUT = 30
# Far from 1, so that a charger which counts for itself, or sends its connector's id, cannot be right by chance.
FIRST_TRANSACTION_ID = 1001
MAX_CONNECTORS = 64
MAX_TRANSACTIONS = 64
MAX_KEYS = 300
MAX_TAGS = 64
MAX_CALLS = 64
MAX_QUEUED = 256
MAX_RELAYS = 64
ID_LENGTH = 200  # Longer ids are told apart by this much of them.
NAME_LENGTH = 64


@dataclass(slots=True)
class Connector:
    status: str
    error_code: str
    position: int
    at: datetime  # When the report arrived.


@dataclass(slots=True)
class ConfigurationKey:
    name: str
    value: str | None
    readonly: bool
    position: int
    written: bool = False  # The value is one that we set.


@dataclass(slots=True)
class Command:
    """A CALL of ours, asked for or sent."""

    action: str
    position: int
    at: datetime
    timeout: float
    fields: dict[str, Any] = field(default_factory=dict)  # The payload's plain values, shortened.


@dataclass(slots=True)
class Request:
    """A CALL of the charger's that awaits our answer, and what has been decided about that answer."""

    action: str
    position: int
    at: datetime
    refusal: str = ""  # The code of a CALLERROR that a case asked for.
    status: str = ""  # Of a boot or an idTag.
    parent: str = ""  # Of an idTag, as is the expiry.
    expiry: str = ""
    number: int = 0  # A boot's interval or a transaction's id.
    start: int = 0  # The position of the transaction that it starts or stops.


def short_text(value: Any, length: int = LONGEST_TEXT) -> str:
    return (payloads.text(value) or "")[:length]


def plain_fields(payload: Payload) -> dict[str, Any]:
    plain = [(name, value) for name, value in payload.items() if not isinstance(value, dict | list)]
    return {name[:50]: value[:LONGEST_TEXT] if isinstance(value, str) else value for name, value in plain[:12]}


@dataclass(slots=True)
class ChargerState:
    position: int = 0  # Of the last entry applied.
    connected: bool = False
    connection: Any = None  # The newest socket, as its CONNECTED entry names it.
    security: dict[str, Any] = field(default_factory=dict)  # Of that socket. See `protocol.security`.
    link_changed: int = 0  # The position of the last connection or disconnection.
    registration: str | None = None  # The status in our last answer to a boot.
    registered_at: datetime | None = None
    interval: int | None = None  # The interval in that answer.
    boot: dict[str, Any] = field(default_factory=dict)  # The last BootNotification's fields.
    connectors: dict[int, Connector] = field(default_factory=dict)
    transactions: list[Transaction] = field(default_factory=list)  # The latest, oldest first.
    next_transaction_id: int = FIRST_TRANSACTION_ID
    cards: list[str] = field(default_factory=list)
    learnt_tags: dict[str, int] = field(default_factory=dict)
    configuration: dict[str, ConfigurationKey] = field(default_factory=dict)  # By case-folded name.
    steering: Steering = field(default_factory=Steering)
    queued: dict[str, Command] = field(default_factory=dict)  # Asked for and not yet sent, oldest first, by id.
    outstanding: dict[str, Command] = field(default_factory=dict)  # Sent, and neither answered nor given up.
    requests: dict[str, Request] = field(default_factory=dict)
    platform: str = ""  # Who is to answer its next connection, if not we.
    must_move: bool = False  # The open connection has the wrong one, and is to be closed for that.
    relays: list[list[int]] = field(default_factory=list)  # The latest relayed stretches: a start, and an end or 0.

    def snapshot(self) -> bytes:
        return dump_snapshot(self)

    @classmethod
    def restore(cls, snapshot: bytes) -> "ChargerState":
        return load_snapshot(cls, snapshot)

    def was_relayed(self, position: int) -> bool:
        return any(first <= position <= (last or position) for first, last in self.relays)

    def setting(self, name: str) -> str | None:
        """A configuration key's value, as last read or accepted."""
        key = self.configuration.get(name.casefold())
        return key.value if key else None

    def transaction(self, id: int | None) -> Transaction | None:
        for transaction in reversed(self.transactions):
            if transaction.id == id:
                return transaction
        return None

    def open_transaction(self, connector: int | None) -> Transaction | None:
        for transaction in reversed(self.transactions):
            if transaction.connector == connector and transaction.is_open:
                return transaction
        return None

    def repeated_start(self, payload: Payload) -> Transaction | None:
        """The transaction that a StartTransaction with this very content has already begun."""
        content = _start_content(payload)
        same = (one for one in self.transactions if (one.connector, one.tag, one.meter_start, one.timestamp) == content)
        return next((one for one in same if not one.took_no_time), None)

    def stopped_by(self, stop: Payload) -> Transaction | None:
        # A connector on which we have seen no start may have a transaction from before this record.
        started = {0, *(each.connector for each in self.transactions)}
        are_all = self.registration is not None and self.connectors.keys() <= started
        return stopped_by(stop, self.transactions, self.link_changed, are_all=are_all)

    def request(self, id: str) -> Request | None:
        return self.requests.get(id[:ID_LENGTH])

    def tag_status(self, tag: str) -> str:
        """Every tag is good until the lab registers cards. Then only those are, with the learnt ones and our own."""
        tag = tag.casefold()
        known = not self.cards or tag in self.learnt_tags or any(tag == card.casefold() for card in self.cards)
        return "Accepted" if known else "Invalid"

    def apply(self, entry: Entry) -> None:
        self.position = entry.position
        if entry.kind is IN:
            frame = entry.frame
            if isinstance(frame, Call):
                self._take_request(frame, entry)
            else:
                self._take_reply(frame, entry)
        elif entry.kind is OUT:
            frame = entry.frame
            if isinstance(frame, Call):
                self._note_command(frame, entry)
            else:
                self._note_answer(frame, entry)
        elif entry.kind in _EVENTS:
            self._note_event(entry, entry.details)

    def _take_request(self, call: Call, entry: Entry) -> None:
        request = Request(call.action[:NAME_LENGTH], entry.position, entry.at)
        remember(self.requests, call.id[:ID_LENGTH], request, MAX_CALLS)
        if self.steering.rules and (refusal := self.steering.take(Refuse, call, entry.at)):
            request.refusal = refusal.code
        if take := _REQUESTS.get(call.action):
            take(self, call, request)

    def _take_boot(self, call: Call, request: Request) -> None:
        self.boot = plain_fields(call.payload)
        steered = None if request.refusal else self.steering.take(AnswerBoot, call, request.at)
        request.status, request.number = (
            (steered.status, steered.interval) if steered else ("Accepted", DEFAULT_INTERVAL)
        )

    def _take_status(self, call: Call, request: Request) -> None:
        number, status = payloads.integer(call.payload.get("connectorId")), call.payload.get("status")
        if number is None or number < 0 or not isinstance(status, str):
            return
        if number in self.connectors or len(self.connectors) < MAX_CONNECTORS:
            error_code = short_text(call.payload.get("errorCode"), NAME_LENGTH)
            self.connectors[number] = Connector(status[:NAME_LENGTH], error_code, request.position, request.at)

    def _take_tag(self, call: Call, request: Request) -> None:
        tag = short_text(call.payload.get("idTag"), NAME_LENGTH)
        steered = None
        if self.steering.rules and not request.refusal:
            if described := self.steering.take(DescribeTag, call, request.at):
                request.parent, request.expiry = described.parent, described.expiry
            steered = described or self.steering.take(AnswerTag, call, request.at)
        request.status = steered.status if steered else self.tag_status(tag)
        if steered and steered.status == "Accepted":
            self._learn(tag)

    def _take_signing(self, call: Call, request: Request) -> None:
        request.status = "Accepted" if self.steering.take(AcceptSigning, call, request.at) else "Rejected"

    def _take_start(self, call: Call, request: Request) -> None:
        transaction = self.repeated_start(call.payload) or self._begin(call, request)
        request.start, request.status = transaction.position, transaction.status
        if not transaction.status and not request.refusal:
            self._take_tag(call, request)
            if steered := self.steering.take(NextTransactionId, call, request.at):
                transaction.id = steered.value
        request.number = transaction.id

    def _begin(self, call: Call, request: Request) -> Transaction:
        while self.transaction(self.next_transaction_id):
            self.next_transaction_id += 1
        transaction = Transaction(self.next_transaction_id, *_start_content(call.payload), request.position)
        self.next_transaction_id += 1
        if earlier := self.open_transaction(transaction.connector):
            earlier.superseded = True
        self.transactions.append(transaction)
        if len(self.transactions) > MAX_TRANSACTIONS:
            self.transactions.remove(next((old for old in self.transactions if not old.is_open), self.transactions[0]))
        return transaction

    def _take_stop(self, call: Call, request: Request) -> None:
        self._take_tag(call, request)
        if transaction := self.stopped_by(call.payload):
            request.start, transaction.stopped = transaction.position, transaction.stopped or request.position
            transaction.stop_content = transaction.stop_content or stop_content(call.payload)
            transaction.took_no_time = transaction.timestamp == call.payload.get("timestamp")

    def _note_answer(self, frame: Frame, entry: Entry) -> None:
        """Believes the answer rather than our decision, since a trace may hold another central system's."""
        id = frame.id
        request = None if id is None else self.requests.pop(id[:ID_LENGTH], None)
        if request is None or request.action not in _REQUESTS or not isinstance(frame, CallResult):
            return
        if request.action == "BootNotification":
            self.registration = short_text(frame.payload.get("status"), NAME_LENGTH)
            self.registered_at, self.interval = entry.at, payloads.integer(frame.payload.get("interval"))
            if (
                self.registration == "Accepted"
                and self.interval
                and (key := self.configuration.get("heartbeatinterval"))
            ):
                key.value, key.position = str(self.interval), entry.position  # The answer overwrites it.
        elif request.action == "StopTransaction":
            for transaction in self.transactions:
                if transaction.position == request.start:
                    transaction.stop_confirmed = entry.position
        elif request.action == "StartTransaction":
            issued = payloads.integer(frame.payload.get("transactionId"))
            for transaction in self.transactions:
                if transaction.position == request.start and issued is not None:
                    status = short_text(payloads.field(frame.payload, "idTagInfo.status"), NAME_LENGTH)
                    transaction.id, transaction.status = issued, status or "Accepted"
                    transaction.confirmed = entry.position

    def _note_command(self, call: Call, entry: Entry) -> None:
        asked = self.queued.pop(call.id, None)
        timeout = asked.timeout if asked else CALL_TIMEOUT
        command = Command(call.action[:NAME_LENGTH], entry.position, entry.at, timeout, plain_fields(call.payload))
        remember(self.outstanding, call.id[:ID_LENGTH], command, MAX_CALLS)
        if call.action in ("RemoteStartTransaction", "ReserveNow"):
            self._learn(short_text(call.payload.get("idTag"), NAME_LENGTH))
        elif call.action == "SendLocalList":
            for item in payloads.objects(call.payload.get("localAuthorizationList")):
                if payloads.field(item, "idTagInfo.status") == "Accepted":
                    self._learn(short_text(item.get("idTag"), NAME_LENGTH))

    def _take_reply(self, frame: Frame, entry: Entry) -> None:
        id = answered_id(frame)
        command = None if id is None else self.outstanding.pop(id[:ID_LENGTH], None)
        if command is None or not isinstance(frame, CallResult):
            return
        if command.action == "GetConfiguration":
            for setting in payloads.settings(frame.payload):
                self._note_setting(*setting)
        elif command.action == "ChangeConfiguration" and frame.payload.get("status") in ("Accepted", "RebootRequired"):
            name, value = short_text(command.fields.get("key")), short_text(command.fields.get("value"))
            self._note_setting(name, value, readonly=False, written=True)

    def _note_setting(self, name: str, value: str | None, readonly: bool, written: bool = False) -> None:
        earlier = self.configuration.get(name.casefold())
        written = written or (earlier is not None and earlier.written and earlier.value == value)
        key = ConfigurationKey(name[:NAME_LENGTH], value and value[:LONGEST_TEXT], readonly, self.position, written)
        remember(self.configuration, key.name.casefold(), key, MAX_KEYS)

    def _learn(self, tag: str) -> None:
        remember(self.learnt_tags, tag.casefold(), self.position, MAX_TAGS)

    def _note_event(self, entry: Entry, details: dict[str, Any]) -> None:
        match entry.kind:
            case Kind.CONNECTED:
                self.connected, self.connection = True, details.get("connection")
                self.link_changed, self.security = entry.position, details.get("security") or {}
                self.requests.clear()
                self._note_route(bool(details.get("platform")))
            case Kind.DISCONNECTED if details.get("connection") == self.connection:  # Not an older socket's end.
                self.connected, self.link_changed = False, entry.position
            case Kind.COMMAND:
                command = Command(details["action"], entry.position, entry.at, details.get("timeout") or CALL_TIMEOUT)
                remember(self.queued, details["id"], command, MAX_QUEUED)
            case Kind.UNANSWERED:
                self.queued.pop(details["id"], None)
                self.outstanding.pop(details["id"], None)
            case Kind.STEER:
                self.steering = Steering.load(details)
            case Kind.CARDS:
                self.cards = list(details["tags"])
            case Kind.RELAY:
                self.platform = details["platform"][:LONGEST_TEXT]
                self.must_move = bool(details.get("at_once")) and bool(self.platform) != self.was_relayed(self.position)

    def _note_route(self, is_relayed: bool) -> None:
        self.must_move = False
        if is_relayed and not self.was_relayed(self.position):
            self.relays = [*self.relays[1 - MAX_RELAYS :], [self.position, 0]]
        elif not is_relayed and self.was_relayed(self.position):
            self.relays[-1][1] = self.position - 1


def _start_content(payload: Payload) -> tuple[int | None, str, int | None, str]:
    return (
        payloads.integer(payload.get("connectorId")),
        short_text(payload.get("idTag"), NAME_LENGTH),
        payloads.integer(payload.get("meterStart")),
        short_text(payload.get("timestamp"), NAME_LENGTH),
    )


_EVENTS = frozenset(
    {Kind.CONNECTED, Kind.DISCONNECTED, Kind.COMMAND, Kind.UNANSWERED, Kind.STEER, Kind.CARDS, Kind.RELAY}
)
_REQUESTS = {
    "Authorize": ChargerState._take_tag,
    "BootNotification": ChargerState._take_boot,
    "SignCertificate": ChargerState._take_signing,
    "StartTransaction": ChargerState._take_start,
    "StatusNotification": ChargerState._take_status,
    "StopTransaction": ChargerState._take_stop,
}
