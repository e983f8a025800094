"""The trials take their figures from docs/limits.md, so that the page and the product cannot drift apart."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from tests.limits.caps import GIB, KIB, MIB

_UNITS = {"": 1, "KiB": KIB, "MiB": MIB, "GiB": GIB, "million": 10**6}
_PAGE = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
_TABLE = _PAGE.split("\n## Sizes and rates\n")[1]
ROWS = [row for row in re.findall(r"^\| ([^|]+) \| ([^|]+) \|", _TABLE, re.MULTILINE) if row[1] != "Limit"]
TRIED = set()


def stated(name):
    number, unit = re.match(r"([\d,.]+) ?([KMG]iB|million|)", dict(ROWS)[name]).groups()
    return int(float(number.replace(",", "")) * _UNITS[unit])


def tries(name):
    """Gives a test the figure as `limit`."""
    TRIED.add(name)
    return pytest.mark.parametrize("limit", [stated(name)])


@dataclass(frozen=True)
class Edge:
    name: str  # As the page has it.
    attempt: Callable[..., Any]  # Its last argument is the size.
    refusal: tuple[int, str]  # An exit code or a status, and words that name the limit.
    taken: tuple[int, str] | None = None
    far: int = 0  # The size of an input far past the limit, which is then the only one tried.
    short: bool = False  # Whether `make test` runs its refusal.


def both_sides(*edges):
    """Gives a test `attempt`, `size` and `expected`, once for each side of each edge."""
    rows, slow = [], [pytest.mark.acceptance]
    for edge in edges:
        size, name = stated(edge.name), f"{edge.name}, {getattr(edge.attempt, 'func', edge.attempt).__name__}"
        if not edge.far:
            TRIED.add(edge.name)
            rows.append(pytest.param(edge.attempt, size, edge.taken, id=f"{name}: at", marks=slow))
        side, marks = "far" if edge.far else "past", [] if edge.short else slow
        rows.append(pytest.param(edge.attempt, edge.far or size + 1, edge.refusal, id=f"{name}: {side}", marks=marks))
    return pytest.mark.parametrize(("attempt", "size", "expected"), rows)


def assert_answer(answer, expected):
    (code, words), (expected_code, expected_words) = answer, expected
    assert (code, expected_words in words) == (expected_code, True), words[-1500:]
