"""The bench. It acts only by appending to the journal, and learns everything, time included, by reading it in order."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any, TypeVar

from certification.text import Text, Value, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.bench.expectations import Expectation, Mark, Seen, printable, seconds
from ocpp_gateway.bench.interruptions import Blocked, Cancelled, LabFailure, NotInJournal, Superseded
from ocpp_gateway.bench.knowledge import REMEMBERED_MIB, Knowledge
from ocpp_gateway.bench.link import Link, RigReply
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.bench.sheet import Sheet
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.bench.undoing import UNDOINGS
from ocpp_gateway.protocol.frames import as_json
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.steering import Steering, SteeringRule, encode_steering

T = TypeVar("T")

STEERING_LAPSES = timedelta(hours=3)  # Longer than any one case steers for.
GATEWAY_GRACE = 5  # Seconds for the gateway to say that it gave up on a call.


class Bench:
    def __init__(self, link: Link, terms: Terms, known: Knowledge) -> None:
        self.link, self.terms, self.known = link, terms, known
        self.features, self.settings, self.periods = terms.features, terms.settings, terms.periods
        self.sheet = Sheet()
        self.attempt: tuple[str, int] | None = None  # Set once the case has begun. Only then is it interrupted.
        self.cancellable = True
        self.restoring = False
        self._outage_heeded = 0
        self._unread: deque[Entry] = deque()

    @property
    def here(self) -> Mark:
        return self.known.here

    @property
    def now(self) -> datetime:
        return self.known.here.at

    def elapsed(self, start: datetime) -> float:
        return (self.now - start).total_seconds()

    def write(self, kind: Kind, data: bytes) -> Mark:
        """Appends, and reads up to what it appended. So what is known next never depends on a race."""
        entry = self.link.append(kind, data)
        if entry.position <= self.here.position:
            raise NotInJournal
        while self.here.position < entry.position:
            self._read_one(self.now)
        self.heed()
        return self.here

    def log(self, event: Event, **details: Any) -> Mark:
        return self.write(Kind.BENCH, encode_event(event, **details))

    def note(self, name: str, value: Any) -> None:
        if self.known.notes.get(name) != value:
            self.log(Event.NOTED, name=name, value=value)

    def will_undo(self, name: str, **values: Any) -> None:
        """Call it before the change. Of several with one name, the first says what to go back to."""
        if name.split()[0] not in UNDOINGS:
            raise LookupError(f"no step has registered how to undo {name!r}")
        if name not in self.known.undo:
            self.log(Event.UNDO, name=name, values=values)

    def undone(self, name: str, restored: bool = True) -> None:
        if name in self.known.undo:
            self.log(Event.UNDONE, name=name, restored=restored)

    def steer(self, *rules: SteeringRule) -> Mark:
        """Replaces all earlier steering. The clean-up lifts it."""
        return self.write(Kind.STEER, encode_steering(rules, self.now + STEERING_LAPSES if rules else None))

    def steer_also(self, rule: SteeringRule) -> None:
        """Takes the place of the rule of its kind, and leaves the others."""
        rules = Steering.load({"rules": self.known.steering}).rules
        self.steer(*(each for each in rules if type(each) is not type(rule)), rule)

    def wait(self, find: Callable[[], T | None], within: float, start: datetime | None = None) -> T | None:
        """Reads on until `find` gives something true, or for `within` seconds from `start`, which defaults to now."""
        deadline = whole_milliseconds((start or self.now) + timedelta(seconds=within))
        while not (found := find()) and self.now < deadline:
            self._read_one(deadline)
            self.heed()
        return found or None

    def watch(self, duration: float, start: datetime | None = None) -> None:
        """For what only time can show: that something lasts, or does not happen."""
        self.wait(lambda: None, duration, start)

    def finder(
        self, action: str | None, since: int, where: Callable[[Message], Any] | None = None
    ) -> Callable[[], Message | None]:
        """Looks for the first such message after a position, without going over any twice. No action means any."""
        messages = self.known.messages[action] if action else self.known.calls

        def find() -> Message | None:
            nonlocal since
            for message in messages[bisect_right(messages, since, key=lambda each: each.position) :]:
                if where is None or where(message):
                    return message
                since = message.position
            return None

        return find

    def received(self, action: str, since: int) -> list[Message]:
        messages = self.known.messages[action]
        return messages[bisect_right(messages, since, key=lambda message: message.position) :]

    def expect(
        self, action: str, *, since: int, within: float, where: Callable[[Message], Any] | None = None
    ) -> Message | Missing:
        """The message, once we have answered it."""
        message = self.wait(self.finder(action, since, where), within)
        if message is None:
            return self.missing(action, since, within)
        self.wait(lambda: message.answered or not self.known.online, self.settings.call_timeout)
        return message

    def missing(self, what: Value, since: int, within: float) -> Missing:
        reason = _("No {message} within {time}") if self.known.online else _("No {message}: the link was lost")
        return Missing(reason.of(message=what, time=seconds(within)), (since, self.here.position))

    def call(self, action: str, **payload: Any) -> Reply:
        self.await_link()
        id, timeout = f"bench-{self.here.position}", self.settings.call_timeout
        details = encode_details(id=id, action=action, payload=as_json(payload), timeout=timeout, by="bench")
        self.write(Kind.COMMAND, details)
        reply = self.known.replies[id]
        # The gateway may hold a command back behind another, or until it has answered a boot.
        if not self.wait(lambda: reply.sent or reply.settled, 3 * timeout + GATEWAY_GRACE):
            raise LabFailure(_("The gateway did not send the command."), reply.request, self.known.last_heard)
        if reply.sent and not self.wait(lambda: reply.settled, timeout + GATEWAY_GRACE, reply.sent.at):
            raise LabFailure(_("The gateway stopped."), reply.request, self.known.last_heard)
        if not reply.sent:
            raise Blocked(_("The charger is not connected."), reply.evidence)
        return reply

    def await_link(self) -> None:
        """A charger may be away for as long as a reboot takes, counted from when it left."""
        known = self.known
        if not self.wait(lambda: known.online, self.settings.reboot_wait, known.link_changed.at):
            if known.outage and known.outage.position == known.link_changed.position:
                raise LabFailure(_("The gateway stopped."), known.outage.position)
            raise Blocked(_("The charger is not connected."), (known.link_changed.position,))

    def rig(self, method: str, path: str, **fields: Any) -> tuple[Mark, Mapping[str, Any] | None]:
        """Where the request began, and the reply's body, or None if the rig cannot do this."""
        asked = self.log(Event.RIG_REQUEST, path=path, fields=fields) if method == "POST" else None
        reply: RigReply = self.link.rig(method, path, fields)
        done = self.log(Event.RIG_REPLY, path=path, outcome=reply.outcome, body=reply.body, cause=reply.cause)
        if reply.outcome == "failed":
            raise LabFailure(_("The rig failed: {cause}").of(cause=printable(reply.cause)), done.position)
        return asked or done, reply.body if reply.outcome == "done" else None

    def check(self, id: str, name: Text, seen: Seen, expected: Expectation, *notes: Text) -> bool:
        passed = seen.value is not None and expected.holds(seen.value)
        self.sheet.add(id, name, Verdict.PASS if passed else Verdict.FAIL, expected.shown, seen, notes)
        return passed

    def skip(self, id: str, name: Text, reason: Value, evidence: tuple[int, ...] = ()) -> None:
        self.sheet.add(id, name, Verdict.SKIPPED, None, Seen(None, evidence, reason))

    @contextmanager
    def part(self, id: str, name: Text) -> Iterator[None]:
        """If a step in it is blocked, this check says why, and the case goes on after it."""
        try:
            yield
        except Blocked as blocked:
            self.sheet.add_blocked(id, name, blocked)

    def heed(self) -> None:
        """Raises whatever the entries read so far mean for the case in progress."""
        known = self.known
        if self.attempt is None:
            return
        if known.attempt != self.attempt:
            raise Superseded
        if known.outage and known.outage.position > max(self.attempt[1], self._outage_heeded):
            self._outage_heeded = known.outage.position
            raise LabFailure(_("The gateway stopped."), known.outage.position, known.outage.last_heard)
        if (
            self.cancellable
            and known.impostor
            and (known.impostor > self.attempt[1] or known.link_changed.position == known.impostor)
        ):
            raise LabFailure(_("A charger connected without the official credential."), known.impostor)
        if self.cancellable and known.cancelled:
            raise Cancelled
        if self.cancellable and known.forgotten >= self.attempt[1]:
            reason = _("The case's traffic passed {limit} MiB, which is more than can be judged at once.")
            raise LabFailure(reason.of(limit=REMEMBERED_MIB), self.here.position)

    def _read_one(self, until: datetime) -> None:
        while not self._unread:
            self._unread.extend(self.link.read(self.here.position, until))
            if not self._unread:
                self.link.append(Kind.BENCH, encode_event(Event.TIMEOUT))
        self.known.apply(self._unread.popleft())
