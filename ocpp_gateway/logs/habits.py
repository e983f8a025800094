"""Learns a logger's habits from the start of its log: its order, how it names chargers, and how it shows direction."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from certification.text import _
from ocpp_gateway.logs.prefixes import may_be_name, tokens, voice
from ocpp_gateway.logs.sightings import LONGEST_NAME, Clock, Seen, Sighting, UnusableLog
from ocpp_gateway.logs.text import action_of, is_call
from ocpp_gateway.protocol.actions import FROM_CHARGER, TO_CHARGER
from ocpp_gateway.protocol.journal import IN, OPPOSITE, OUT, Kind

MOST_REVERSED = 20_000
SENDERS = {action: IN for action in FROM_CHARGER if action not in TO_CHARGER} | {
    action: OUT for action in TO_CHARGER if action not in FROM_CHARGER
}

_SAMPLE, _SAMPLE_BYTES = 2000, 4 << 20
_THREAD_OR_NUMBER = re.compile(r"(?i)thread|exec|pool|worker|task|qtp|nio|^pid|[<>]|^[\d.TZ_-]+$")
_NOT_LETTERS = re.compile(r"[\W\d_]+")


class Habits:
    def __init__(self, seen: Iterator[Seen], name: str) -> None:
        self._start, self._rest = _start_of(seen), seen
        self.is_newest_first = _is_newest_first(_sightings(self._start))
        if self.is_newest_first:
            self._start += islice(seen, MOST_REVERSED + 1 - len(self._start))
            if len(self._start) > MOST_REVERSED:
                cause = _("It has the newest frame first, and more than {limit} frames. Put the oldest first.")
                raise UnusableLog(name, cause.of(limit=f"{MOST_REVERSED:,}"))
            self._start.sort(key=lambda each: -each.line)
        self.sample = sample = _sightings(self._start)
        self._trusts_names = _names_agree(sample)
        self._names = set() if self._trusts_names else _names_in(sample)
        self._stems = {_NOT_LETTERS.sub("", name) for name in self._names}
        self._is_nameless = not self._trusts_names and any(each.charger for each in sample)
        for each in sample:
            self._name(each)
        self.chargers = {each.charger for each in sample} - {""}
        # As by two handlers of one logger. A charger that sent all its frames twice would make it a third.
        doubles = sum(one.data == other.data and one.charger == other.charger for one, other in pairwise(sample))
        self.is_doubled = doubles > 1 and doubles > 0.4 * len(sample)
        self._cues = _cues_in(sample)

    def __iter__(self) -> Iterator[Seen]:
        if not (self._names or self._is_nameless):
            return chain(self._start, self._rest)
        return chain(self._start, map(self._name, self._rest))

    def sender(self, sighting: Sighting) -> Kind | None:
        """By the logger's words, which mean one thing in a charger's log and the other in a central system's."""
        said = {self._cues[word] for word in voice(sighting.words) if word in self._cues}
        return said.pop() if len(said) == 1 else None

    def _name(self, each: Seen) -> Seen:
        if type(each) is Sighting and (self._names or self._is_nameless):
            words = tokens(each.words)[::-1]
            alike = (word for word in words if _NOT_LETTERS.sub("", word) in self._stems)
            each.charger = next(chain((word for word in words if word in self._names), alike), "")[:LONGEST_NAME]
        return each


def _start_of(seen: Iterator[Seen]) -> list[Seen]:
    start, size = [], 0
    for each in seen:
        start.append(each)
        size += len(each.data) if isinstance(each, Sighting) else 0
        if len(start) >= _SAMPLE or size >= _SAMPLE_BYTES:
            break
    return start


def _sightings(seen: Iterable[Seen]) -> list[Sighting]:
    return [each for each in seen if isinstance(each, Sighting)]


def _pairs(sample: Iterable[Sighting], *, by_name: bool = True) -> Iterator[tuple[Sighting, Sighting]]:
    calls: dict[tuple[str, str | None], Sighting | None] = {}
    for each in sample:
        key = each.charger if by_name else "", each.frame.id
        if is_call(each.frame):
            other = calls.get(key)  # With one id open on both sides, either may be answered first.
            calls[key] = None if other and SENDERS.get(action_of(other)) != SENDERS.get(action_of(each)) else each
        elif call := calls.pop(key, None):
            yield call, each


def _is_newest_first(sample: list[Sighting]) -> bool:
    if any(each.kind for each in sample):
        return False
    timed = [each for each in sample if each.clock is not Clock.NONE]
    steps = Counter(later.at < earlier.at for earlier, later in pairwise(timed) if later.at != earlier.at)
    if steps.total() > 1:
        return steps[True] > 2 * steps[False]
    backwards = sorted(sample, key=lambda each: -each.line)
    return len(list(_pairs(backwards))) > 2 * len(list(_pairs(sample))) + 1


def _names_agree(sample: list[Sighting]) -> bool:
    """In "from Backend:" and "to Wallbox:", what looks like a charger's name is a side's."""
    named = [each for each in sample if each.charger]
    return bool(named) and 2 * len(list(_pairs(named))) >= len(list(_pairs(named, by_name=False)))


def _names_in(sample: list[Sighting]) -> set[str]:
    """Words that part the log into conversations, each with its own requests and the answers to them."""
    having: dict[str, list[Sighting]] = defaultdict(list)
    for each in sample:
        for word in set(tokens(each.words)) - {each.frame.id}:
            having[word].append(each)
    candidates = {
        word
        for word, its in having.items()
        if len(its) < len(sample)
        and may_be_name(word)
        and not _THREAD_OR_NUMBER.search(word)
        and 2 * len(list(_pairs(its, by_name=False))) >= 0.6 * len(its)
    }
    chosen = [next((word for word in tokens(each.words)[::-1] if word in candidates), "") for each in sample]
    names = set(chosen) - {""}
    # The parts of one program differ in the actions that they log. Chargers do not, and each says more than one thing.
    actions = Counter(action for _name, action in set(zip(chosen, map(action_of, sample), strict=True)) if action)
    is_parted = len(names) > 1 and chosen.count("") <= len(sample) / 10 and max(actions.values(), default=0) > 1
    return names if is_parted and (len(sample) >= 3 * len(names) or actions["BootNotification"] > 1) else set()


def _cues_in(sample: list[Sighting]) -> dict[str, Kind]:
    """Words that come with most frames of one side, and with hardly any of the other."""
    known = [(each, kind) for each in sample if (kind := SENDERS.get(action_of(each)))]
    known += [(answer, OPPOSITE[kind]) for call, answer in _pairs(sample) if (kind := SENDERS.get(action_of(call)))]
    totals = Counter(kind for _each, kind in known)
    counts = Counter((word, kind) for each, kind in known for word in voice(each.words))
    return {
        word: kind
        for (word, kind), count in counts.items()
        if count >= 0.4 * totals[kind] and counts[word, OPPOSITE[kind]] < 0.1 * totals[OPPOSITE[kind]]
    }
