"""A fault or a habit: a name, and the subclasses that replace parts of the conforming firmware."""

import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import TypeAlias, TypeVar

from ocpp_gateway.simulator.firmware.part import Part
from ocpp_gateway.simulator.hardware import Hardware

Patch: TypeAlias = type[Part]
P = TypeVar("P", bound=Patch)

USUAL = Hardware()
DC = Hardware(dc=True)
TWO_CONNECTORS = Hardware(connectors=2)
FIXED_CABLE = Hardware(fixed_cable=True)
BACKUP_POWER = Hardware(backup_power=True)
NO_CERTIFICATE = Hardware(security_profiles=(1, 2))
FEWER_PROFILES = Hardware(profiles=("FirmwareManagement", "SmartCharging", "RemoteTrigger"))


@dataclass(frozen=True)
class Variation:
    name: str
    summary: str
    patches: tuple[Patch, ...]
    hardware: Hardware  # A shape on which it shows.
    written_for: tuple[str, ...]  # Cases that its own entry names, such as a new case's.

    @property
    def fails(self) -> tuple[str, ...]:
        """The cases that a fault must fail, and no others."""
        listed = (id for table in failures_by_plan().values() for id in table.get(self.name, "").split())
        return tuple(dict.fromkeys([*listed, *self.written_for]))


@cache
def failures_by_plan() -> dict[str, dict[str, str]]:
    """By plan and by fault, the ids of cases. A new plan brings its own file, and edits no fault."""
    paths = sorted(Path(__file__).with_name("faults").glob("fails/*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}


class Catalogue(dict[str, Variation]):
    def __init__(self, kind: str) -> None:
        self.kind = kind

    def add(self, name: str, summary: str, *patches: Patch, fails: str = "", on: Hardware = USUAL) -> None:
        if name in self:
            raise ValueError(f"there are two {self.kind}s named {name!r}")
        self[name] = Variation(name, summary, patches, on, tuple(fails.split()))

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


FAULTS = Catalogue("fault")
HABITS = Catalogue("habit")
