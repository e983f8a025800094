"""One frame may be logged several times: by two layers of a program, or by both sides."""

from collections.abc import Iterable, Iterator

from ocpp_gateway.logs.prefixes import voice
from ocpp_gateway.logs.sightings import Seen, Sighting
from ocpp_gateway.logs.text import is_call
from ocpp_gateway.protocol.frames import Call, CallError, CallResult

_SPAN = 32  # How far, at least, an echo is looked for.
_BATCH_BYTES, _SIGHTING_BYTES = 128 << 10, 200


def without_echoes(seen: Iterable[Seen], *, is_doubled: bool) -> Iterator[Seen]:
    """A frame that was really sent twice is logged twice in the same words, and stays, unless all are.

    It lets them go in batches, so that reading and judging each keep their code in the CPU's cache.
    """
    held: list[Seen] = []
    by_id: dict[str | None, list[Sighting]] = {}
    size = 0
    for each in seen:
        size += _SIGHTING_BYTES
        if type(each) is Sighting:
            id = each.frame.id
            earlier = by_id.get(id)
            if earlier is None or id is None:
                by_id[id] = [each]
            elif _is_taken_in(each, earlier, is_doubled):
                continue
            else:
                earlier.append(each)
            size += len(each.data)
        held.append(each)
        if size > _BATCH_BYTES:
            yield from held[:-_SPAN]
            held, by_id, size = held[-_SPAN:], {}, 0
            for kept in held:
                if isinstance(kept, Sighting):
                    by_id.setdefault(kept.frame.id, []).append(kept)
    yield from held


def _is_taken_in(new: Sighting, earlier: list[Sighting], is_doubled: bool) -> bool:
    """If it is an echo, the first sighting keeps the best of both."""
    if type(new.frame) is CallResult and type(earlier[-1].frame) is Call:  # Half of all frames.
        return False
    is_new_call = is_call(new.frame)
    for old in reversed(earlier):
        if old.charger != new.charger and old.charger and new.charger:
            continue
        if is_call(old.frame) != is_new_call:
            if is_new_call:  # An error report may quote a request after its answer.
                continue
            if old.may_be_as_sent and isinstance(new.frame, CallResult | CallError):
                # If its receiver could read it, the log is at fault.
                old.is_damaged = isinstance(new.frame, CallResult)
            return False
        is_repeat = not is_doubled and voice(old.words) == voice(new.words)
        if is_repeat or not (old.is_damaged or new.is_damaged or old.frame == new.frame):
            return False
        if old.is_damaged and not new.is_damaged:
            old.line, old.data, old.frame, old.words = new.line, new.data, new.frame, new.words
            old.is_damaged, old.may_be_as_sent = False, new.may_be_as_sent
        old.charger = old.charger or new.charger
        return True
    return False
