"""A fault or a habit: a name, and the subclasses that replace parts of the conforming firmware."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TypeAlias

from ocpp_gateway.simulator.firmware.part import Part
from ocpp_gateway.simulator.hardware import Hardware

Patch: TypeAlias = type[Part]


@dataclass(frozen=True)
class Variation:
    name: str
    summary: str
    patches: tuple[Patch, ...]
    fails: tuple[str, ...] = ()  # The cases that a fault must fail, and no others.
    hardware: Hardware = field(default_factory=Hardware)  # A shape on which it shows.


def choose(kind: str, catalogue: Mapping[str, Variation], names: Iterable[str]) -> list[Variation]:
    chosen = []
    for name in dict.fromkeys(names):
        if name not in catalogue:
            hint = "".join(f"; did you mean {near}?" for near in get_close_matches(name, catalogue, 1))
            raise ValueError(f"there is no {kind} named {name!r}{hint}")
        chosen.append(catalogue[name])
    return chosen
