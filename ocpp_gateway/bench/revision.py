"""A lab's own revision of a plan, as terms freeze it and as its file holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Setting: TypeAlias = int | tuple[str, ...]


@dataclass(frozen=True)
class ManualItem:
    """Judged by the operator: a number if it has a limit, and otherwise a pass or a fail."""

    title: str
    instruction: str
    least: str = ""  # Each limit is a decimal number, or empty for none.
    most: str = ""
    unit: str = ""
    photo: bool = False


@dataclass(frozen=True)
class Revision:
    name: str
    date: str  # From which it is in force, as YYYY-MM-DD.
    values: Mapping[str, Setting] = field(default_factory=dict)  # By the name of the plan's parameter.
    required: tuple[str, ...] = ()  # Options that are tested even where the vendor has not declared them.
    not_required: tuple[str, ...] = ()
    manual_items: tuple[ManualItem, ...] = ()
    requires_platform: bool = False  # No campaign starts with the stand-in for its app.

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Revision":
        """Of a revision that was checked before it was stored."""
        return cls(
            stored["name"],
            stored["date"],
            {name: tuple(value) if isinstance(value, list) else value for name, value in stored["values"].items()},
            tuple(stored["required"]),
            tuple(stored["not_required"]),
            tuple(ManualItem(**each) for each in stored["manual_items"]),
            stored["requires_platform"],
        )
