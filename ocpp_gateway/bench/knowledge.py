"""Everything that a case knows: a fold over the journal from the start of its run."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import islice
from typing import Any

from certification.checks import Check
from certification.text import Value, _, load
from ocpp_gateway.bench.disturbances import Disturbance, What
from ocpp_gateway.bench.events import Answer, Event, RunStart
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.bench.messages import Message, Reply, Transaction
from ocpp_gateway.bench.platform import AWAITED, Relaying, undoing_of
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.actions import ACTIONS
from ocpp_gateway.protocol.frames import Call, CallResult, answered_id
from ocpp_gateway.protocol.journal import Cause, Entry, Kind
from ocpp_gateway.protocol.state import MAX_CONNECTORS, ChargerState
from ocpp_gateway.protocol.transactions import stopped_by

REMEMBERED_MIB = 16  # Of the latest entries. A charger may go on sampling for days while its run waits.
_ENTRY_OVERHEAD = 100
_MOST_TRANSACTIONS = 500
_MOST_KEYS = 1000
_HEAVY = 2048  # Of a heavier frame, only the plain fields outlast its time.
_SLACK = 64 * 1024
_READING = "GetConfiguration"
_TELLING = ("type", "key", "value", "requestedMessage", "connectorId")  # Of the fields of our commands.
_MOST_REMEMBERED = 256  # Of disturbances, and of steps.
_CLOCK_SET_BACK = timedelta(seconds=0.4)


def weight_of(entry: Entry) -> int:
    """Its bytes, or more for a frame of many tiny values: once parsed, `{},` takes the memory of a hundred bytes."""
    data = entry.data
    if entry.kind is not Kind.IN:
        return len(data)
    return max(len(data), 40 * (data.count(b"{") + data.count(b"[")) + 8 * data.count(b",") + 4 * data.count(b":"))


def opening_of(state: ChargerState, secure: bool) -> dict[str, Any]:
    """All that a run takes over from before its start, so that no case has to read older entries."""
    running = [each for each in state.transactions if each.is_open]
    return {
        "connected": state.connected,
        "connection": state.connection,
        "secure": secure,
        "security": state.security,
        "registration": state.registration,
        "statuses": [[number, each.status, each.error_code] for number, each in state.connectors.items()],
        "transactions": [[each.id, each.connector, each.tag] for each in running],
    }


class Knowledge:
    def __init__(self, started: Entry) -> None:
        self.run = RunStart.load(started.details)
        self.start = self.here = Mark(started.position, started.at)  # Its clock runs backwards only if ours is set.

        self.online = False
        self.secure = False
        self.security: Mapping[str, Any] = {}  # Of the latest connection.
        self.connection: Any = None
        self.link_changed = self.start
        self.registration: str | None = None
        self.connections = 0
        self.outage = 0  # Where our side last ended the connection.
        self.disturbances: deque[Disturbance] = deque(maxlen=_MOST_REMEMBERED)  # Asked for or not.
        self.idle_since = started.position  # Where the last case ended.
        self._steps: deque[tuple[int, Value, Value]] = deque(maxlen=_MOST_REMEMBERED)  # Its kind, and it in full.
        self.impostor: int | None = None  # Where another credential connected to an official run.
        self.relay = Relaying()

        self.messages: dict[str, list[Message]] = defaultdict(list)
        self.calls: list[Message] = []
        self.replies: dict[str, Reply] = {}
        self.heard: list[Mark] = []  # Every frame from the charger.
        self.pings: list[Mark] = []
        self.traffic: list[Mark] = []  # Frames either way, pings and connects.
        self.uploads: list[tuple[int, Mapping[str, Any]]] = []
        self.downloads: dict[str, int] = {}  # By folder, the position of the first.
        self.statuses: dict[int, Message] = {}
        self.transactions: list[Transaction] = []  # The latest.
        self.transaction_count = 0
        self.keys: dict[str, payloads.Setting | None] = {}  # As last read, by folded name. None is unknown.

        self.attempt: tuple[str, int] | None = None  # The case in progress, and where it began.
        self.cancelled: tuple[int, str] | None = None
        self.is_warned = False  # The operator is, in the case in progress.
        self.prompt: int | None = None
        self.answers: dict[int, tuple[int, Answer]] = {}
        self.notes: dict[str, Any] = {}
        self.undo: dict[str, dict[str, Any]] = {}
        self.steering: list[dict[str, Any]] = []
        self.observing: dict[str, int] = {}
        self.observed: dict[str, tuple[int, int]] = {}
        self.judged: dict[str, list[Check]] = {}  # Only a cache: an observation's span gives the same again.
        self._unanswered: dict[str, Message] = {}

        self.forgotten = 0  # The traffic up to this position is no longer known.
        self._bytes = 0
        self._mebibytes: deque[int] = deque()  # The position at which each ended.
        self._heavy: deque[tuple[int, Message | Reply]] = deque()

    @property
    def last_heard(self) -> int:
        """The position of the charger's latest frame."""
        return self.heard[-1].position if self.heard else 0

    def status(self, connector: int) -> str | None:
        return self.statuses[connector].status if connector in self.statuses else None

    def running(self, connector: int) -> Transaction | None:
        return next(
            (each for each in reversed(self.transactions) if each.connector == connector and each.is_open), None
        )

    def heard_before(self, position: int) -> int:
        """A call may wait to be stored, behind the timeout that it would have prevented. So doubt begins earlier."""
        return max((mark.position for mark in self.heard if mark.position < position), default=0)

    def heard_earlier(self, position: int, seconds: float) -> int:
        """The last frame that came at least so long before the one at this position."""
        earlier = self.heard[: bisect_right(self.heard, position, key=lambda mark: mark.position)]
        limit = earlier[-1].at - timedelta(seconds=seconds) if earlier else self.start.at
        return next((mark.position for mark in reversed(earlier) if mark.at <= limit), 0)

    def step_before(self, position: int, since: int) -> Value:
        """The bench's last command, rig action or prompt between the two, in words."""
        return next((step for at, step, _full in reversed(self._steps) if since < at < position), None)

    def cause_of(self, position: int) -> Value:
        """The last step before it that can have changed anything."""
        return next((full for at, step, full in reversed(self._steps) if at < position and step != _READING), None)

    def answers_slower_than(self, limit: float, since: int) -> Iterator[tuple[Message, float]]:
        """The calls that we kept waiting so many seconds, with the wait of each."""
        for call in self.calls:
            if (ended := call.answered or call.cut_off) and ended.position > since and not call.is_relayed:
                delay = (ended.at - call.at).total_seconds()
                if delay >= limit:
                    yield call, delay

    def apply(self, entry: Entry) -> None:
        # A frame may be stored after younger entries. But the bench's own are stamped as they are stored.
        was_set_back = entry.kind is Kind.BENCH and self.here.at - entry.at > _CLOCK_SET_BACK
        self.here = Mark(entry.position, entry.at if was_set_back else max(self.here.at, entry.at))
        mark, weight = Mark(entry.position, entry.at), weight_of(entry)
        if self.relay.is_relayed or entry.kind in (Kind.CONNECTED, Kind.RELAY):
            self._note_relayed(entry)
        if entry.kind is Kind.IN:
            if (holder := self._take_frame(entry, mark)) and weight > _HEAVY:
                self._heavy.append((entry.position, holder))
        elif entry.kind is Kind.OUT:
            self._note_frame(entry, mark)
        elif entry.kind is Kind.BENCH:
            self._note_event(entry.details, mark)
        else:
            self._note_link(entry.kind, entry.details, mark)
        self._bytes += weight + _ENTRY_OVERHEAD
        while self._bytes >= 2**20:
            self._bytes = 0 if self._bytes < 2**20 + _SLACK else self._bytes - 2**20
            self._mebibytes.append(entry.position)
            if len(self._mebibytes) > REMEMBERED_MIB:
                self._forget(self._mebibytes.popleft())

    def _note_relayed(self, entry: Entry) -> None:
        call = entry.frame if entry.kind is Kind.OUT and isinstance(entry.frame, Call) else None
        is_ours, awaited = call is not None and call.id in self.replies, self.notes.get(AWAITED) or ""
        self.disturbances += self.relay.apply(entry, self.last_heard, is_ours=is_ours, awaited=awaited)
        if call and not is_ours and (undoing := undoing_of(call, entry.position, self.keys)):
            self.undo.setdefault(*undoing)

    def _forget(self, until: int) -> None:
        """The latest of each kind stays, such as the last boot."""
        self.forgotten = until
        kinds: list[list[Any]] = [self.calls, self.heard, self.pings, self.traffic, *self.messages.values()]
        for kept in kinds:
            del kept[: min(bisect_right(kept, until, key=lambda each: each.position), len(kept) - 1)]
        self._unanswered = {id: each for id, each in self._unanswered.items() if each.position > until}
        self.uploads = [each for each in self.uploads if each[0] > until]
        while self._heavy and self._heavy[0][0] <= until:
            self._heavy.popleft()[1].shorten()
        self._forget_names(until)

    def _forget_names(self, until: int) -> None:
        """A charger can make up actions, connectors and keys without end."""
        for action, messages in list(self.messages.items()):
            if action not in ACTIONS and messages and messages[-1].position <= until:
                del self.messages[action]
        for number in sorted(self.statuses, key=abs)[MAX_CONNECTORS:]:
            if self.statuses[number].position <= until:
                del self.statuses[number]
        short = (each for each in self.keys.items() if len(repr(each)) <= _HEAVY)
        self.keys = dict(islice(short, _MOST_KEYS))
        latest = {reply.action: id for id, reply in self.replies.items()}.values()
        self.replies = {id: each for id, each in self.replies.items() if each.asked.position > until or id in latest}

    def _take_frame(self, entry: Entry, mark: Mark) -> Message | Reply | None:
        """Returns what now holds the frame's content."""
        self.heard.append(mark)
        self.traffic.append(mark)
        frame = entry.frame
        if isinstance(frame, Call):
            self._unanswered[frame.id] = message = Message(mark.position, mark.at, frame.action, frame.payload)
            message.is_relayed = self.relay.is_relayed
            self._take_call(message)
            return message
        if (reply := self.replies.get(answered_id(frame) or "")) and not reply.settled:
            reply.settled, reply.frame = mark, frame
            if reply.action == "GetConfiguration" and reply.result is not None:
                asked = payloads.items(reply.payload.get("key"))
                self.keys.update({str(name).casefold(): None for name in asked})
                self.keys.update({each.key.casefold(): each for each in payloads.settings(reply.result)})
            return reply
        return None

    def _take_call(self, message: Message) -> None:
        self.calls.append(message)
        self.messages[message.action].append(message)
        if message.action == "BootNotification":
            self._note_disturbance(What.BOOT, since=self.heard[-2].position if len(self.heard) > 1 else 0)
        elif message.action == "StatusNotification" and message.connector is not None:
            self.statuses[message.connector] = message
        elif message.action == "StartTransaction":
            if not any(each.start.payload == message.payload for each in self.transactions[-8:]):
                if earlier := self.running(message.connector or 0):
                    earlier.superseded = True
                self.transactions.append(Transaction(message))
                self.transaction_count += 1
                del self.transactions[:-_MOST_TRANSACTIONS]
        elif message.action == "StopTransaction" and (
            stopped := stopped_by(message.payload, self.transactions, self.link_changed.position, are_all=True)
        ):
            stopped.stop = stopped.stop or message

    def _note_disturbance(self, what: What, since: int, seconds: float = 0) -> None:
        is_unregistered = self.registration in ("Pending", "Rejected")
        self.disturbances.append(Disturbance(what, self.here.position, since, seconds, is_unregistered))

    def _note_frame(self, entry: Entry, mark: Mark) -> None:
        self.traffic.append(mark)
        frame = entry.frame
        if isinstance(frame, Call):
            if reply := self.replies.get(frame.id):
                reply.sent = mark
        elif message := self._unanswered.pop(frame.id or "", None):
            message.answered = mark
            if isinstance(frame, CallResult):
                self._note_answer(message, frame.payload)

    def _note_answer(self, message: Message, answer: dict[str, Any]) -> None:
        message.answer = answer
        if message.action == "BootNotification":
            self.registration = payloads.text(answer.get("status"))
        elif message.action == "StartTransaction":
            for each in self.transactions[-8:]:
                if each.start.payload == message.payload:
                    each.id = payloads.integer(answer.get("transactionId"))

    def _note_link(self, kind: Kind, details: dict[str, Any], mark: Mark) -> None:
        match kind:
            case Kind.CONNECTED:
                self.online, self.connection, self.link_changed = True, details.get("connection"), mark
                self.secure, self.security = bool(details.get("secure")), details.get("security") or {}
                self.connections += 1
                self.traffic.append(mark)
                if self.run.official and details.get("credential") != "official":
                    self.impostor = mark.position
            case Kind.DISCONNECTED if self.connection in (None, details.get("connection")):
                self.online, self.link_changed = False, mark
                for call in self._unanswered.values():
                    call.cut_off = call.cut_off or mark
                is_ours = details.get("cause") == Cause.LAB
                self.outage = mark.position if is_ours else self.outage
                if details.get("cause") not in (Cause.PLATFORM, Cause.BENCH):  # One has its own reason, one was asked.
                    self._note_disturbance(What.GATEWAY if is_ours else What.LINK, self.last_heard)
            case Kind.PING:
                self.traffic.append(mark)
                if details.get("dir") == "in":
                    self.pings.append(mark)
            case Kind.COMMAND:
                self.replies[details["id"]] = Reply(details["action"], details["payload"], mark, details["timeout"])
                self._steps.append((mark.position, details["action"], _command_in_words(details)))
            case Kind.UNANSWERED if (reply := self.replies.get(details["id"])) and not reply.settled:
                reply.settled, reply.gave_up = mark, details["cause"]
            case Kind.STEER:
                if any(rule["kind"] == "offline" for rule in self.steering):  # Our patience with it begins only now.
                    self.link_changed = Mark(self.link_changed.position, mark.at)
                self.steering = details.get("rules") or []
            case Kind.UPLOAD:
                self.uploads.append((mark.position, details))

    def _note_event(self, details: dict[str, Any], mark: Mark) -> None:
        match details.get("event"):
            case Event.OPENING:
                self._open(details, mark)
            case Event.CASE_STARTED:
                self.attempt, self.is_warned = (details["case"], mark.position), False
            case Event.WARNING:
                self.is_warned = True
            case Event.CASE_ENDED if self.attempt and self.attempt[0] == details["case"]:
                self.attempt = self.prompt = None
                self.idle_since = mark.position
            case Event.STALL:
                began = mark.at - timedelta(seconds=details["seconds"] + 1)
                since = next((each.position for each in reversed(self.heard) if each.at <= began), 0)
                self._note_disturbance(What.STALL, since, details["seconds"])
            case Event.CLOCK_STEP:
                self._note_disturbance(What.CLOCK, self.last_heard, details["seconds"])
                self.link_changed = Mark(self.link_changed.position, mark.at)  # Our patience with it begins anew.
            case Event.SPOILED:
                self.notes = {name: value for name, value in self.notes.items() if name not in details["forget"]}
                for each in self.transactions:
                    each.abandoned = 0 if each.abandoned > details["since"] else each.abandoned
            case Event.RIG_REQUEST:
                words = _("the rig's step ({fields})").of(fields=_spelled(details["fields"]))
                self._steps.append((mark.position, words, words))
            case Event.CANCEL if details.get("run") == self.run.id:
                self.cancelled = self.cancelled or (mark.position, details.get("by") or "")
            case Event.DOWNLOAD:
                self.downloads.setdefault(details["folder"], mark.position)
            case Event.PROMPT:
                self.prompt = mark.position
                words = _("the prompt “{text}”").of(text=load(details["text"]))
                self._steps.append((mark.position, words, words))
            case Event.PROMPT_CLOSED:
                self.prompt = None
            case Event.ANSWER:
                self.answers.setdefault(details["prompt"], (mark.position, Answer.load(details)))
            case Event.NOTED if details["name"] == "abandoned":
                for each in self.transactions:
                    each.abandoned = mark.position if each.start.position == details["value"] else each.abandoned
            case Event.NOTED:
                self.notes[details["name"]] = details["value"]
            case Event.UNDO:
                self.undo.setdefault(details["name"], details["values"])
            case Event.UNDONE:
                self.undo.pop(details["name"], None)
            case Event.OBSERVING:
                self.observing[details["name"]] = mark.position
            case Event.OBSERVED:
                self.observed[details["name"]] = (self.observing[details["name"]], mark.position)

    def _open(self, opening: dict[str, Any], mark: Mark) -> None:
        """Whatever arrived since the run's first entry is newer than this."""
        if self.link_changed.position == self.start.position:
            self.online, self.connection, self.secure = opening["connected"], opening["connection"], opening["secure"]
            self.security = opening.get("security", {})
        self.registration = self.registration or opening["registration"]
        for number, status, error in opening["statuses"]:
            payload = {"connectorId": number, "status": status, "errorCode": error}
            self.statuses.setdefault(number, Message(self.start.position, mark.at, "StatusNotification", payload))
        for id, number, tag in opening["transactions"]:
            start = Message(self.start.position, mark.at, "StartTransaction", {"connectorId": number, "idTag": tag})
            self.transactions.insert(0, Transaction(start, id))
            self.transaction_count += 1
        for name, values in opening.get("undo", {}).items():
            self.undo.setdefault(name, values)


def _command_in_words(details: dict[str, Any]) -> str:
    fields = _spelled({name: value for name, value in details["payload"].items() if name in _TELLING})
    return f"{details['action']} ({fields})" if fields else details["action"]


def _spelled(fields: dict[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in fields.items() if (name, value) != ("connector", 1))
