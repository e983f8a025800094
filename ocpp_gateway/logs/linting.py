"""One pass over a trace or a log, for the command and the page alike."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO

from certification.console import UnusableInput
from certification.text import Text, _
from ocpp_gateway.logs.conversation import Charger, Conversation, Judged, is_ocpp_2
from ocpp_gateway.logs.echoes import without_echoes
from ocpp_gateway.logs.habits import Habits
from ocpp_gateway.logs.omissions import CLOCK_NOTICES, Lines, Reason, rules_left_out
from ocpp_gateway.logs.prefixes import tokens
from ocpp_gateway.logs.sightings import Allowance, Break, Clock, Loss, Seen, Sighting, UnusableLog, charger_name
from ocpp_gateway.logs.sources import Format, Source
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import IN, OUT, Entry, Kind
from ocpp_gateway.protocol.rules.requests import LIVE_IDS, OFFLINE_IDS
from ocpp_gateway.protocol.trace import TraceReader

MAX_CHARGERS = 1000

_BATCH_BYTES, _ENTRY_BYTES = 64 << 10, 200
_MOST_NAMED = 20
_OCPP_2 = _("{charger} speaks OCPP 2, and only OCPP 1.6 is judged.")


class Linting:
    """Its counts and notices are complete once `judged` has run out."""

    def __init__(
        self, file: IO[bytes], name: str, plan: str | None, only: str | None = None, allowance: Allowance | None = None
    ) -> None:
        self.name, self.plan, self._only = name, plan, only
        self._source = Source(file, name, allowance or Allowance(name))
        self.is_trace = self._source.format is Format.TRACE
        self.is_capture = self._source.format is Format.CAPTURE
        self.chargers: list[Charger] = []
        self.omitted: dict[Reason, Lines] = {}
        self.cut_off_line: int | None = None
        self._conversations: dict[str, Conversation] = {}
        self._others: dict[str, None] = {}  # The first chargers that were not asked for.
        self._is_newest_first = False
        self._told_to_all: tuple[Loss, ...] = ()  # Since the last frame.

    @property
    def frames(self) -> int:
        return sum(charger.frames for charger in self.chargers)

    def judged(self, *, findings_only: bool = False) -> Iterator[Judged]:
        return self._trace(findings_only) if self.is_trace else self._log(findings_only)

    def notices(self) -> list[Text]:
        """What was not judged, and why."""
        clocks = {charger.clock for charger in self.chargers if not charger.is_ocpp_2}
        notices = [
            notice.of(rules=self.rules_left_out(clock)) for clock, notice in CLOCK_NOTICES.items() if clock in clocks
        ]
        if self.plan == "pea-volta" and not self.is_trace:
            notices.append(_("Pings are not read from a log, so house-ping-missing was left out."))
        if self._is_newest_first:
            notices.append(_("The log has the newest frame first, and was read from its end."))
        notices += (_OCPP_2.of(charger=each.name or _("The charger")) for each in self.chargers if each.is_ocpp_2)
        return notices + [lines.notice(are_packets=self.is_capture) for lines in self.omitted.values()]

    def rules_left_out(self, clock: Clock) -> list[str]:
        return rules_left_out(clock, with_house=self.plan == "pea-volta")

    def _trace(self, findings_only: bool) -> Iterator[Judged]:
        reader = TraceReader(self._source.file, self.name, number_by_line=True)
        known: dict[str, tuple[Charger, Inspector]] = {}
        for name, batch in _parsed_batches(reader):
            for entry in batch if self._source.allowance.is_limited else ():
                self._source.allowance.take_frame(len(entry.data))
            if not self._is_wanted(name):
                continue
            if name not in known:
                known[name] = self._add(Charger(name)), Inspector.offline(self.plan)
                for _charger, inspector in known.values():
                    inspector.requests.depth = self._share_of_ids
            charger, inspector = known[name]
            charger.frames += sum(entry.kind is IN or entry.kind is OUT for entry in batch)
            charger.has_spoken = charger.has_spoken or any(entry.kind in (IN, Kind.FAULT) for entry in batch)
            for entry in batch:
                if (findings := inspector.apply(entry)) or not findings_only:
                    yield Judged(charger, entry, findings)
        self.cut_off_line = reader.cut_off_line
        if self._only is not None and not known:
            raise self._not_named()
        if not any(charger.has_spoken for charger in self.chargers):
            raise UnusableInput(f'{self.name}: no line holds a frame from the charger, with "dir": "in" and "frame"')

    def _log(self, findings_only: bool) -> Iterator[Judged]:
        habits = Habits(self._source.seen(), self.name)
        self._is_newest_first = habits.is_newest_first
        conversations = self._conversations
        seen: Iterable[Seen] = habits
        if self._source.format is Format.TEXT:
            seen = without_echoes(habits, is_doubled=habits.is_doubled)
        for each in seen:
            if isinstance(each, Break):
                self._on_break(each)
            elif conversation := conversations.get(each.charger) or self._conversation(each, habits):
                charger, self._told_to_all = conversation.charger, ()
                if charger.is_ocpp_2 or is_ocpp_2(each):
                    charger.is_ocpp_2 = True
                elif judged := conversation.take(each, findings_only):
                    yield judged
        if not any(charger.has_spoken for charger in self.chargers):
            raise self._nothing_to_judge()

    def _on_break(self, found: Break) -> None:
        names = {found.words, *tokens(found.words)} - {""}
        named = [self._conversations[name] for name in names if name in self._conversations]
        # A capture or a record gives the name alone.
        is_anothers = (found.words and self._source.format is not Format.TEXT) or names & self._others.keys()
        if not (named or is_anothers or found.loss in self._told_to_all):
            self._told_to_all += (found.loss,)
            named = list(self._conversations.values())
        for conversation in named:
            conversation.lose(found.loss)

    def _conversation(self, first: Sighting, habits: Habits) -> Conversation | None:
        name = first.charger
        if not name and habits.chargers:
            if len(habits.chargers) > 1:
                self._omit(Reason.DAMAGED if first.is_damaged else Reason.NO_CHARGER, first.line)
                self._on_break(Break(first.line, Loss.GAP))
                return None
            name = next(iter(habits.chargers))
        elif name and len(habits.chargers) == 1:
            habits.chargers.add(name)
        if not self._is_wanted(name):
            return None
        if name not in self._conversations:
            self._begin(name, first, habits)
        return self._conversations[name]

    def _begin(self, name: str, first: Sighting, habits: Habits) -> None:
        its = [each for each in habits.sample if each.charger == name] or [first]
        clock = Counter(each.clock for each in its).most_common(1)[0][0]
        charger = self._add(Charger(name, clock, is_ocpp_2=any(map(is_ocpp_2, its))))
        at = next(each.at for each in its if each.clock is clock)
        self._conversations[name] = Conversation(charger, self.plan, habits, self._omit, at)
        for each in self._conversations.values():
            each.remembered_ids = each.inspector.requests.depth = self._share_of_ids

    def _is_wanted(self, name: str) -> bool:
        if self._only not in (None, name) and name and len(self._others) < MAX_CHARGERS:
            self._others[name] = None
        return self._only in (None, name)

    def _add(self, charger: Charger) -> Charger:
        if len(self.chargers) >= MAX_CHARGERS:
            cause = _("It has more than {limit} chargers. Pick one.")
            raise UnusableLog(self.name, cause.of(limit=f"{MAX_CHARGERS:,}"))
        self.chargers.append(charger)
        return charger

    @property
    def _share_of_ids(self) -> int:
        """All chargers together remember as many as one would."""
        return max(OFFLINE_IDS // len(self.chargers), LIVE_IDS)

    def _omit(self, reason: Reason, line: int) -> None:
        if reason not in self.omitted:
            self.omitted[reason] = Lines(reason)
        self.omitted[reason].add(line)

    def _not_named(self) -> UnusableLog:
        if not self._others:
            return UnusableLog(self.name, _("It names no charger, so none can be picked."))
        cause = _("It has no charger {wanted}, but these: {names}.")
        return UnusableLog(self.name, cause.of(wanted=self._only, names=list(self._others)[:_MOST_NAMED]))

    def _nothing_to_judge(self) -> UnusableLog:
        if self._only is not None and not self.chargers:
            return self._not_named()
        if newer := next((charger for charger in self.chargers if charger.is_ocpp_2), None):
            return UnusableLog(self.name, _OCPP_2.of(charger=newer.name or _("The charger")))
        if self.omitted:
            why = next(iter(self.omitted.values())).notice(are_packets=self.is_capture)
            return UnusableLog(self.name, _("No frame from a charger can be judged. {why}").of(why=why))
        if self.is_capture:
            cause = _("The capture has no frame from a charger over plain ws. Begin it before the charger connects.")
        else:
            cause = _(
                "It has no OCPP frame from a charger. Have the program log its messages, as at debug or trace level."
            )
        return UnusableLog(self.name, cause)


def _parsed_batches(reader: TraceReader) -> Iterator[tuple[str, list[Entry]]]:
    """Runs of one charger's entries, with its name.

    Reading, parsing and judging each run an eighth faster on a batch, which keeps their code in the CPU's cache.
    """
    batch: list[Entry] = []
    charger, size = None, 0
    for entry in reader:
        if batch and (size >= _BATCH_BYTES or reader.charger != charger):
            yield charger_name(charger), _parsed(batch)
            batch, size = [], 0
        batch.append(entry)
        charger, size = reader.charger, size + len(entry.data) + _ENTRY_BYTES
    if batch:
        yield charger_name(charger), _parsed(batch)


def _parsed(batch: list[Entry]) -> list[Entry]:
    for entry in batch:
        if entry.kind is IN or entry.kind is OUT:
            entry.frame  # noqa: B018 - the entry keeps it
    return batch
