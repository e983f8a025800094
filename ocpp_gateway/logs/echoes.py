"""One frame may be logged several times: by two layers of a program, or by both sides."""

from collections import deque
from collections.abc import Iterable, Iterator

from ocpp_gateway.logs.prefixes import voice
from ocpp_gateway.logs.sightings import Break, Seen, Sighting
from ocpp_gateway.logs.text import is_call
from ocpp_gateway.protocol.frames import CallError, CallResult

_SPAN = 32


def without_echoes(seen: Iterable[Seen]) -> Iterator[Seen]:
    """A frame that was really sent twice is logged twice in the same words, and stays."""
    held: deque[Seen] = deque()
    latest: dict[str | None, list[Sighting]] = {}  # Those held, by their id.
    for each in seen:
        if type(each) is Sighting:
            earlier = latest.get(each.frame.id)
            if earlier is None:
                latest[each.frame.id] = [each]
            elif each.frame.id is not None and _is_taken_in(each, earlier):
                continue
            else:
                earlier.append(each)
        held.append(each)
        if len(held) > _SPAN:
            oldest = held.popleft()
            if not isinstance(oldest, Break):
                same = latest[oldest.frame.id]
                del same[0]
                if not same:
                    del latest[oldest.frame.id]
            yield oldest
    yield from held


def _is_taken_in(new: Sighting, earlier: list[Sighting]) -> bool:
    """If it is an echo, the first sighting keeps the best of both."""
    is_new_call = is_call(new.frame)
    for old in reversed(earlier):
        if old.charger != new.charger and old.charger and new.charger:
            continue
        if is_call(old.frame) != is_new_call:
            if is_new_call:  # An error report may quote a request after its answer.
                continue
            if old.may_be_as_sent and isinstance(new.frame, CallResult | CallError):
                old.is_damaged = isinstance(
                    new.frame, CallResult
                )  # Its receiver could read it, so the log is at fault.
            return False
        if voice(old.words) == voice(new.words) or not (old.is_damaged or new.is_damaged or old.frame == new.frame):
            return False
        if old.is_damaged and not new.is_damaged:
            old.line, old.data, old.frame, old.words = new.line, new.data, new.frame, new.words
            old.is_damaged, old.may_be_as_sent = False, new.may_be_as_sent
        old.charger = old.charger or new.charger
        return True
    return False
