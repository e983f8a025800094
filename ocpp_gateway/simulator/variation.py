"""A fault or a habit: a name, and the subclasses that replace parts of the conforming firmware."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeAlias, TypeVar

from ocpp_gateway.simulator.firmware.part import Part
from ocpp_gateway.simulator.hardware import Hardware

Patch: TypeAlias = type[Part]
P = TypeVar("P", bound=Patch)

USUAL = Hardware()
DC = Hardware(dc=True)
TWO_CONNECTORS = Hardware(connectors=2)


@dataclass(frozen=True)
class Variation:
    name: str
    summary: str
    patches: tuple[Patch, ...]
    fails: tuple[str, ...]  # The cases that a fault must fail, and no others.
    hardware: Hardware  # A shape on which it shows.


class Catalogue(dict[str, Variation]):
    def __init__(self, kind: str) -> None:
        self.kind = kind

    def add(self, name: str, summary: str, *patches: Patch, fails: str = "", on: Hardware = USUAL) -> None:
        if name in self:
            raise ValueError(f"there are two {self.kind}s named {name!r}")
        self[name] = Variation(name, summary, patches, tuple(sorted(set(fails.split()), key=_plan_order)), on)

    def entry(self, *more: Patch, fails: str = "", on: Hardware = USUAL) -> Callable[[P], P]:
        """Adds a subclass of a part. `IgnoresLimits` is named `ignores-limits`, and its docstring is the summary."""

        def register(patch: P) -> P:
            name = re.sub(r"(?<=.)(?=[A-Z])", "-", patch.__name__).lower()
            self.add(name, (patch.__doc__ or "").rstrip("."), patch, *more, fails=fails, on=on)
            return patch

        return register

    def patches(self, names: Iterable[str]) -> list[Patch]:
        return [patch for name in names for patch in self._named(name).patches]

    def _named(self, name: str) -> Variation:
        if name not in self:
            hint = "".join(f"; did you mean {near}?" for near in get_close_matches(name, self, 1))
            raise ValueError(f"there is no {self.kind} named {name!r}{hint}")
        return self[name]


def _plan_order(case_id: str) -> tuple[bool, str, int]:
    group, number = re.split(r"[-.]", case_id)
    return group != "PEA", group, int(number)


FAULTS = Catalogue("fault")
HABITS = Catalogue("habit")
