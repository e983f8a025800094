"""An exchange told oldest first, with each finding on its frame. `story.html` draws it, in the portal or in a file."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from certification.checks import Check, Occasion
from certification.text import Text, _
from ocpp_gateway.live.excerpt import Excerpt
from ocpp_gateway.live.lines import Line, indented, printable
from ocpp_gateway.live.steps import Step
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.frames import CallError
from ocpp_gateway.protocol.journal import OPPOSITE, Entry, Kind
from ocpp_gateway.protocol.memory import remember

OPENING_ROWS = 1000
CLOSING_ROWS = 200
MOST_ROWS = 2500
MOST_CITED = 200  # Of one check.

_SHOWN_BYTES = 16 << 10
_SHOWN_FINDINGS = 20  # On one row.
_REPEATS = 3  # Of a finding that are kept beyond the opening rows.
_MOST_REPEATS = 1000  # After so many findings, only new kinds are shown on their rows.
_LEADING_ROWS = 4  # Kept before a finding.
_MOST_OPEN = 64
_BOOKKEEPING = (Kind.PING, Kind.PONG, Kind.COMMAND, Kind.STEER, Kind.CARDS, Kind.BENCH)


def cited_by(check: Check | Occasion) -> tuple[int, ...]:
    """The last is where it was decided."""
    return (
        check.evidence if len(check.evidence) <= MOST_CITED else (*check.evidence[: MOST_CITED - 1], check.evidence[-1])
    )


@dataclass
class Row:
    entry: Entry
    size: int
    number: int  # What the reader knows it by: its line in a file, or its position in a journal.
    time: str
    asked: str = ""  # The action that it answers.
    delay_milliseconds: int | None = None
    remark: Text | None = None  # Stands above it.
    findings: list[Finding] = field(default_factory=list)
    skipped_before: int = 0
    is_wanted: bool = False
    step: Step | None = None  # In place of the entry itself.
    checks: Sequence[Check] = ()  # Those that were decided here.
    is_cited: bool = False
    is_suspect: bool = False  # A check that did not pass rests on it.
    is_platforms: bool = False  # A frame that the lab only relayed to the charger.

    @cached_property
    def line(self) -> Line:
        return Line(Excerpt(self.entry, self.size))

    @property
    def title(self) -> Text | str:
        return _("Answer to {action}").of(action=self.asked) if self.asked else self.line.title

    @property
    def is_refusal(self) -> bool:
        return self.line.is_frame and isinstance(self.entry.frame, CallError)

    @property
    def raw(self) -> str:
        text = "\n".join(map(printable, self.entry.data.split(b"\n")))
        return text if self.line.first.is_whole else f"{text}…"

    @property
    def laid_out(self) -> str | None:
        text = indented(self.entry) if self.line.first.is_whole else None
        return None if text == "{}" else text


class Story:
    """Of a long exchange it keeps both ends, what is cited, and what led to the first findings of each kind."""

    def __init__(self) -> None:
        self._kept: list[Row] = []
        self._recent: deque[Row] = deque()
        self._by_position: dict[int, Row] = {}
        self._open: dict[tuple[Kind, str], tuple[str, datetime]] = {}
        self._repeats: Counter[tuple[str, str, str]] = Counter()
        self._skipped = self._attached = 0
        self._remark: Text | None = None  # For the next row.

    @property
    def rows(self) -> list[Row]:
        if self._recent:
            self._recent[0].skipped_before = self._skipped
        return [*self._kept, *self._recent]

    def has(self, position: int) -> bool:
        return position in self._by_position

    def add(
        self,
        entry: Entry,
        findings: list[Finding],
        *,
        number: int,
        time: str,
        remark: Text | None = None,
        step: Step | None = None,
        checks: Sequence[Check] = (),
        is_cited: bool = False,
        is_suspect: bool = False,
        is_platforms: bool = False,
    ) -> None:
        """`time` is as it will be shown, and empty if it is not known. A finding may be about an earlier entry."""
        self._remark = remark or self._remark
        if findings or step or checks or is_cited or entry.kind not in _BOOKKEEPING:
            shown = Entry(entry.position, entry.at, entry.kind, entry.data[:_SHOWN_BYTES])
            row = Row(shown, len(entry.data), number, time, step=step, checks=checks, is_suspect=is_suspect)
            row.remark, self._remark, row.is_cited = self._remark, None, is_cited or bool(checks)
            row.is_platforms = is_platforms
            self._pair(row, Excerpt(entry, row.size))
            self._recent.append(row)
            self._by_position[entry.position] = row
        for finding in findings:
            self._attach(finding)
        if len(self._recent) > CLOSING_ROWS:
            self._settle(self._recent.popleft())

    def _pair(self, row: Row, whole: Excerpt) -> None:
        entry = whole.entry
        if (id := whole.request_id) is not None:
            remember(self._open, (entry.kind, id), (whole.action, entry.at), _MOST_OPEN)
        elif (id := whole.answered_id) is not None and (request := self._open.get((OPPOSITE[entry.kind], id))):
            row.asked = request[0]
            row.delay_milliseconds = round((entry.at - request[1]).total_seconds() * 1000) if row.time else None

    def _attach(self, finding: Finding) -> None:
        row = self._by_position.get(finding.position)
        if row is None or len(row.findings) >= _SHOWN_FINDINGS or self._attached >= MOST_ROWS:
            return
        self._repeats[finding.group_key] += 1
        is_new = self._repeats[finding.group_key] <= _REPEATS
        if is_new or self._attached < _MOST_REPEATS:
            row.findings = sorted([*row.findings, finding], key=lambda each: each.severity.rank)
            row.is_wanted |= is_new
            self._attached += 1

    def _settle(self, row: Row) -> None:
        leads_to_finding = row.is_wanted or any(self._recent[ahead].is_wanted for ahead in range(_LEADING_ROWS))
        if row.is_cited or len(self._kept) < (MOST_ROWS - CLOSING_ROWS if leads_to_finding else OPENING_ROWS):
            row.skipped_before, self._skipped = self._skipped, 0
            self._kept.append(row)
        else:
            self._skipped += 1
            del self._by_position[row.entry.position]
