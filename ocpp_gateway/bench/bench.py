"""The bench. It acts only by appending to the journal, and learns everything, time included, by reading it in order."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any, TypeVar

from certification.text import Text, Value, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.disturbances import AFTERMATH, Disturbance, Disturbed, Lookout, What
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.bench.expectations import Expectation, Mark, Seen, printable, seconds
from ocpp_gateway.bench.interruptions import Blocked, Cancelled, LabFailure, NotInJournal, Superseded
from ocpp_gateway.bench.knowledge import REMEMBERED_MIB, Knowledge
from ocpp_gateway.bench.link import Link, RigReply
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.bench.sheet import Sheet
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.bench.undoing import UNDOINGS, Stage
from ocpp_gateway.protocol.frames import as_json
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.keys import HEARTBEAT, PING
from ocpp_gateway.protocol.steering import Steering, SteeringRule, encode_steering

T = TypeVar("T")

STEERING_LAPSES = timedelta(hours=3)  # Longer than any one case steers for.
GATEWAY_GRACE = 5  # Seconds for the gateway to say that it gave up on a call.
DEAD_LINK = 150  # Seconds after which TCP has ended a connection whose other end is gone.
SLOW_ANSWER = 2
COMMAND_PREFIX = "bench-"  # Of its message ids.


class Bench:
    def __init__(self, link: Link, terms: Terms, known: Knowledge) -> None:
        self.link, self.terms, self.known = link, terms, known
        self.features, self.settings, self.periods = terms.features, terms.settings, terms.periods
        self.sheet = Sheet()
        self.attempt: tuple[str, int] | None = None  # Set once the case has begun. Only then is it interrupted.
        self.cancellable = True
        self.restoring = False
        self.is_ending = False  # The run is, and its last clean-up has begun.
        self.lookout = Lookout()
        self._has_waited_for_link = False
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
            if _provokes_restarts(name):
                self.lookout.be_lenient(self.now + timedelta(seconds=AFTERMATH))

    def expect_restart(self, within: int = 0) -> None:
        """Call it before the step that causes one. The next end of the link and the next boot are then asked for."""
        self.sort_disturbances()
        asked = (What.LINK, What.BOOT) if self.known.online else (What.BOOT,)
        self.lookout.expect(*asked, until=self.now + timedelta(seconds=within + self.settings.reboot_wait + AFTERMATH))

    def steer(self, *rules: SteeringRule) -> Mark:
        """Replaces all earlier steering. The clean-up lifts it."""
        return self.write(Kind.STEER, encode_steering(rules, self.now + STEERING_LAPSES if rules else None))

    def steer_also(self, rule: SteeringRule) -> None:
        """Takes the place of the rule of its kind, and leaves the others."""
        self.steer(*(each for each in self._rules() if type(each) is not type(rule)), rule)

    def steer_without(self, kind: type[SteeringRule]) -> Mark:
        return self.steer(*(each for each in self._rules() if type(each) is not kind))

    def _rules(self) -> list[SteeringRule]:
        return Steering.load({"rules": self.known.steering}).rules

    def wait(self, find: Callable[[], T | None], within: float, start: datetime | None = None) -> T | None:
        """Reads on until `find` gives something true, or for `within` seconds from `start`, which defaults to now."""
        deadline = whole_milliseconds((start or self.now) + timedelta(seconds=within))
        self.sort_disturbances()
        while not (found := find()) and self.now < deadline:
            self._read_one(deadline)
            self.heed()
            self.sort_disturbances()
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
        message = self.wait(find := self.finder(action, since, where), within)
        if message is None:
            self.lookout.overdue.append((self.here.position, find))
            return self.missing(action, since, within)
        self.wait(lambda: message.answered or not self.known.online, self.settings.call_timeout)
        return message

    def missing(self, what: Value, since: int, within: float) -> Missing:
        later = self.known.calls[bisect_right(self.known.calls, since, key=lambda each: each.position) :]
        if not self.known.online:
            reason = _("No {message}: the link was lost")
        elif any(each.action == what for each in later):
            reason = _("No {message} with the awaited content within {time}")
        else:
            reason = _("No {message} within {time}")
        reason = reason.of(message=what, time=seconds(within))
        if instead := list(dict.fromkeys(each.gist for each in later if each.action != "Heartbeat")):
            reason = _("{missing}. Meanwhile it sent: {others}").of(missing=reason, others=printable(instead[:6]))
        return Missing(reason, (since, self.here.position))

    def call(self, action: str, **payload: Any) -> Reply:
        self.await_link()
        id, timeout = f"{COMMAND_PREFIX}{self.here.position}", self.settings.call_timeout
        details = encode_details(id=id, action=action, payload=as_json(payload), timeout=timeout, by="bench")
        self.write(Kind.COMMAND, details)
        reply = self.known.replies[id]
        # The gateway may hold a command back behind another, or until it has answered a boot.
        if not self.wait(lambda: reply.sent or reply.settled, 3 * timeout + GATEWAY_GRACE) or (
            reply.sent and not self.wait(lambda: reply.settled, timeout + GATEWAY_GRACE, reply.sent.at)
        ):
            raise Disturbed(Disturbance(What.GATEWAY, reply.request, self.known.last_heard))
        if not reply.sent:
            raise Blocked(_("The charger is not connected."), reply.evidence)
        if reply.status == "RebootRequired" or (reply.accepted and payload.get("key") == PING):
            self.lookout.be_lenient(self.now + timedelta(seconds=AFTERMATH))  # Some take it up by starting afresh.
            if self.lookout.bears_habits:  # This one may, and would lose our next command.
                self.watch(self.periods.hold)
        return reply

    def sound_link(self, *, insist: bool) -> None:
        """A command tells a silent charger from a stalled gateway, and from a link that is dead but not yet closed."""
        known, heard = self.known, self.known.last_heard
        if not known.online or known.registration != "Accepted":
            return
        with suppress(Blocked, NotInJournal):  # It is no step of a case, so a journal may lack it.
            asked = self.call("GetConfiguration", key=[HEARTBEAT]).asked
            if insist and known.last_heard == heard and not self._has_waited_for_link:
                self._has_waited_for_link = True
                self.wait(lambda: known.last_heard > heard, DEAD_LINK)
            # A link that came free just now answers at once, but first delivers what it held.
            was_held = bool(known.calls) and known.calls[-1].position > heard
            if was_held or (known.last_heard > heard and self.elapsed(asked.at) > SLOW_ANSWER):
                self.doubt_delay(heard, self.here.position)

    def doubt_delay(self, since: int, position: int) -> None:
        """A message came late, and a network can delay one. A check that this spoils must fail twice to count."""
        self.lookout.doubts.append(Disturbance(What.SLOW_LINK, position, since))

    def late_answer(self, call: Message, delay: float) -> Disturbed:
        return Disturbed(Disturbance(What.LATE_ANSWER, call.position, self.known.heard_before(call.position), delay))

    def await_link(self) -> None:
        """A charger may be away for as long as a reboot takes, counted from when it left."""
        known = self.known
        if not self.wait(lambda: known.online, self.settings.reboot_wait, known.link_changed.at):
            if known.outage == known.link_changed.position:
                raise LabFailure(_("The gateway stopped."), known.outage)
            raise Blocked(_("The charger is not connected."), (known.link_changed.position,))

    def rig(self, method: str, path: str, **fields: Any) -> tuple[Mark, Mapping[str, Any] | None]:
        """Where the request began, and the reply's body, or None if the rig cannot do this."""
        asked = self.log(Event.RIG_REQUEST, path=path, fields=fields) if method == "POST" else None
        reply: RigReply = self.link.rig(method, path, fields)
        done = self.log(Event.RIG_REPLY, path=path, outcome=reply.outcome, body=reply.body, cause=reply.cause)
        if reply.outcome == "failed":
            raise LabFailure(_("The rig failed: {cause}").of(cause=printable(reply.cause)), done.position)
        return asked or done, reply.body if reply.outcome == "done" else None

    def equip(self, what: str, **fields: Any) -> Any:
        """Calls this method of the lab's `Equipment`, and journals what it gave."""
        given = self.link.equip(what, fields)
        self.log(Event.EQUIPMENT, what=what, body=given)
        return given

    def check(self, id: str, name: Text, seen: Seen, expected: Expectation, *notes: Text) -> bool:
        passed = seen.value is not None and expected.holds(seen.value)
        if not passed:
            self._explain_silence(seen.evidence)
        step = self.known.cause_of(max(seen.evidence, default=self.here.position))
        self.sheet.add(id, name, Verdict.PASS if passed else Verdict.FAIL, expected.shown, seen, notes, step)
        return passed

    def skip(self, id: str, name: Text, reason: Value, evidence: tuple[int, ...] = ()) -> None:
        self.sheet.add(id, name, Verdict.SKIPPED, None, Seen(None, evidence, reason))

    @contextmanager
    def part(self, id: str, name: Text) -> Iterator[None]:
        """If a step in it is blocked, this check says why, and the case goes on after it."""
        try:
            yield
        except Blocked as blocked:
            self._explain_silence(blocked.evidence)
            self.sheet.add_blocked(id, name, blocked)

    @contextmanager
    def alert(self, is_alert: bool = True) -> Iterator[None]:
        """In it, any wait raises Disturbed at a lost link, a boot, a stall or a clock step that was not asked for."""
        was_alert, self.lookout.is_alert = self.lookout.is_alert, is_alert
        try:
            yield
        finally:
            self.lookout.is_alert = was_alert

    def sort_disturbances(self) -> None:
        found, lookout = self.known.disturbances, self.lookout
        if found and found[-1].position > (seen := max(lookout.seen_until, self.known.idle_since)):
            for each in [each for each in found if each.position > seen]:
                is_provoked = any(map(_provokes_restarts, self.known.undo))
                lookout.sort(each, self.now, self.settings.reboot_wait, is_provoked=is_provoked)

    def heed(self) -> None:
        """Raises whatever the entries read so far mean for the case in progress."""
        known = self.known
        if self.attempt is None:
            return
        if known.attempt != self.attempt:
            raise Superseded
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

    def _explain_silence(self, evidence: tuple[int, ...]) -> None:
        if self.lookout.is_alert and max(evidence, default=0) > self.known.last_heard:
            self.sound_link(insist=True)

    def _read_one(self, until: datetime) -> None:
        while not self._unread:
            self._unread.extend(self.link.read(self.here.position, until))
            if not self._unread:
                self.link.append(Kind.BENCH, encode_event(Event.TIMEOUT))
        self.known.apply(self._unread.popleft())


def _provokes_restarts(undo: str) -> bool:
    """The supply, a fault, a platform or the address. Some firmware restarts by itself at any of them."""
    undoing = UNDOINGS.get(undo.split()[0])
    return undoing is not None and undoing.stage <= Stage.ADDRESS
