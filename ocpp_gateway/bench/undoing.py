"""How each kind of change is taken back. The step that makes a change registers that, beside it.

The journal holds only an entry's name and values, so that any worker, and any later release, can play it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Stage(IntEnum):
    """In the order of undoing."""

    # By the rig or the operator. The function raises Blocked if the step cannot be taken.
    SUPPLY = auto()
    FAULTED = auto()
    PLATFORM = auto()  # By the relay.
    ADDRESS = auto()
    # By commands, once the charger is accepted and has no transaction. The function says whether it obeyed.
    STORED = auto()  # What we installed, such as a profile.
    AVAILABILITY = auto()
    KEY = auto()
    # One call serves all the entries, and raises Blocked if it fails.
    REBOOT = auto()


@dataclass(frozen=True)
class Undoing:
    stage: Stage
    kinds: tuple[str, ...]  # The first word of an entry's name. Stored journals hold these, so they stay.
    undo: Callable[..., Any]  # Takes the bench, and the entry's values as keywords.
    prepare: Callable[..., None] | None
    may_wait: Callable[..., bool] | None


UNDOINGS: dict[str, Undoing] = {}  # By kind.


def undoes(
    *kinds: str,
    stage: Stage,
    prepare: Callable[..., None] | None = None,
    may_wait: Callable[..., bool] | None = None,
) -> Callable[[F], F]:
    """For the entries of `Bench.will_undo`. `prepare` takes the bench, ahead of all of them.

    So does `may_wait`, which says whether they can stay open until the end of the run.
    """

    def register(undo: F) -> F:
        if taken := UNDOINGS.keys() & kinds:
            raise ValueError(f"{taken.pop()!r} is undone elsewhere already")
        UNDOINGS.update(dict.fromkeys(kinds, Undoing(stage, kinds, undo, prepare, may_wait)))
        return undo

    return register
