"""What a scheme contributes to a report.

A `Text` is printed in English and in the report's second language; any other value is printed once, as it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from certification.checks import Outcome
from certification.text import Text, Value
from certification.verdicts import Verdict

Fact: TypeAlias = tuple[Text, Value]


@dataclass(frozen=True)
class Heading:
    text: Value
    level: Literal[1, 2] = 1  # Those of level 1 are numbered.


@dataclass(frozen=True)
class Paragraph:
    text: Value


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Value]


@dataclass(frozen=True)
class Facts:
    rows: Sequence[Fact]
    wide: bool = False  # For long labels with short values.


@dataclass(frozen=True)
class Cell:
    """A table cell of several lines, the later ones smaller. A verdict tints it, and its words must say why."""

    lines: Sequence[Value]
    verdict: Verdict | None = None
    even: bool = False  # All lines in one size.


@dataclass(frozen=True)
class Band:
    """A title across a table's whole width."""

    text: Value


@dataclass(frozen=True)
class Column:
    title: Value
    width: float = 1  # Its share of the table's width.
    align: Literal["left", "center", "right"] = "left"


@dataclass(frozen=True)
class Table:
    """Its header repeats on each page. A bare `Verdict` as a cell prints as its word, in its colour."""

    columns: Sequence[Column]
    rows: Sequence[Sequence["Value | Verdict | Cell"] | Band]
    dense: bool = False  # Smaller type, for many columns of figures.
    note: Value = None  # Printed above it.


@dataclass(frozen=True)
class Shade:
    label: Value
    colour: str  # Such as "#dff3e6". Vary the lightness too, since reports are printed in grey.


@dataclass(frozen=True)
class HeatMap:
    """A grid without figures, such as 60 modules by 96 hours; 60 rows take half a page."""

    columns: Sequence[Value]  # One label each, mostly "": a label starts at its column and runs on over the next ones.
    rows: Sequence[tuple[Value, Sequence[int]]]  # A label, and for each column an index into the legend.
    legend: Sequence[Shade]


@dataclass(frozen=True)
class Part:
    title: Value  # None for a plan without parts.
    outcomes: Sequence[Outcome]


@dataclass(frozen=True)
class Results:
    """A checklist: each item's id, title and verdict, why it did not pass, and who attested what."""

    parts: Sequence[Part]


@dataclass(frozen=True)
class Checks:
    """Every check of these outcomes: expected, observed, verdict, notes and journal positions."""

    outcomes: Sequence[Outcome]


@dataclass(frozen=True)
class Signatures:
    """An empty box for each party, to be signed by hand."""

    parties: Sequence[Value]


Block: TypeAlias = Heading | Paragraph | Bullets | Facts | Table | HeatMap | Results | Checks | Signatures


@dataclass(frozen=True)
class Section:
    """The report itself supplies the lab, customer, signer, verdict, the product's name, manufacturer, model,
    firmware and code, its declared features, samples and documents, and the list of every attempt.
    """

    method: Value  # The procedure followed, by its own title.
    tested_from: date | None  # In the lab's time zone; None where nothing was run.
    tested_to: date | None
    blocks: Sequence[Block]  # The results, which follow the first page. Begin with a `Heading`.
    decision_rules: Sequence[Value]
    facts: Sequence[Fact] = ()  # A few more lines for the first page.
    first_page: Sequence[Value] = ()  # What a reader of that page alone must know. Anyone with the link may see it.
    deviations: Sequence[Value] = ()  # Additions to, deviations from and exclusions from the method.
    customer_data: Sequence[Value] = ()  # What else the customer supplied, such as the uploaded readings.
    appendix: Sequence[Block] = ()  # Long detail, which comes last.
