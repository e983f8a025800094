"""Plain-text tables and lists of findings for the terminal."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from unicodedata import east_asian_width

from certification.console import printable
from routeb.judging.findings import Finding

EXAMPLES = 3


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> list[str]:
    cells = [list(heads), *(["-" if cell is None else printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, column: int) -> str:
        padding = " " * (widths[column] - _width(cell))
        return cell + padding if column in left else padding + cell

    return ["  " + "  ".join(padded(cell, column) for column, cell in enumerate(row)).rstrip() for row in cells]


def finding_lines(findings: Sequence[Finding], show_all: bool) -> list[str]:
    """Lost rows first. A mistake that a client makes in every file is shown a few times, and then counted."""
    by_rule = defaultdict(list)
    for finding in findings:
        by_rule[not finding.unreadable, finding.rule].append(finding)
    lines = []
    for (_is_format, rule), found in sorted(by_rule.items()):
        lines += [_finding_line(finding) for finding in (found if show_all else found[:EXAMPLES])]
        if not show_all and len(found) > EXAMPLES:
            lines.append(f"  ... and {len(found) - EXAMPLES} more of [{rule}]; --all lists them")
    return lines


def show(lines: Iterable[str]) -> None:
    text = "\n".join(map(printable, lines))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="backslashreplace").decode(encoding))


def _finding_line(finding: Finding) -> str:
    place = finding.file if finding.line is None else f"{finding.file}:{finding.line}"
    extent = f" ({finding.count} lines)" if finding.count > 1 else ""
    return f"  {place}: {'unreadable' if finding.unreadable else 'format'}: {finding.message}{extent} [{finding.rule}]"


def _width(cell: str) -> int:
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in cell)
