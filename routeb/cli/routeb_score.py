"""`gridcert routeb_score`: scores a week folder."""

from __future__ import annotations

import argparse
import gc
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certification.console import EXIT_NOT_PASS, EXIT_PASS, print_json
from certification.verdicts import Verdict
from routeb.cli.layout import EXAMPLES, finding_lines, show, table
from routeb.cli.progress import open_tracked, track

if TYPE_CHECKING:
    from certification.checks import Outcome
    from routeb.judging.result import WeekScore

_COUNTS = ("expected", "on_time", "late", "wrong", "unverified", "missing")


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    # Importing and scoring make many objects and no cycles. Searching them, now or at exit, costs a tenth of the time.
    gc.disable()
    try:
        return _score(options)
    finally:
        gc.freeze()
        gc.enable()


def _score(options: argparse.Namespace) -> int:
    from routeb.judging.folder.reader import read_week
    from routeb.judging.score import score_for_vendor, score_week

    folder = read_week(options.week_dir, track, open_tracked)
    score = (score_for_vendor if options.as_vendor else score_week)(folder.week)
    notes = [str(note) for note in folder.notes]
    if options.json:
        print_json(score.rendered() | {"notes": notes})
    else:
        show(_report(score, notes, options.all))
    return EXIT_PASS if score.verdict is Verdict.PASS else EXIT_NOT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridcert routeb_score",
        description="Score a Route B week folder: INT-HAN-1, INT-HAN-2 and the packet rate.",
        epilog="Exits 0 if both tests pass, 1 for any other verdict, and 2 if the folder cannot be used.",
    )
    parser.add_argument("week_dir", metavar="WEEK_DIR", type=Path, help="the folder that holds week.json")
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    parser.add_argument("--all", action="store_true", help="list every finding and flag, not a few of each kind")
    parser.add_argument("--as-vendor", action="store_true", help="show what the vendor may see at the week's as_of")
    return parser


def _report(score: WeekScore, notes: list[str], show_all: bool) -> Iterator[str]:
    terms, document = score.terms, score.rendered()
    as_of = f", as of {document['as_of']}" if terms.as_of else ""
    yield f"Week of {terms.monday} ({terms.timezone}), {terms.company_id or 'no company named'}{as_of}"
    if score.is_blind:
        yield "The vendor's view: rows are counted as received, and not compared with the reference."
    yield from _reading_test(score, document["int_han_1"])
    cut = document["int_han_2"]
    yield from ("", _heading(score.outcomes[1], cut["closed"]))
    keys = ("rows", "correct", "fresh", "wrong", "verdict", "reason")
    rows = ([meter, *(module[key] for key in keys)] for meter, module in cut["meters"].items())
    yield from table(["Meter", *map(str.capitalize, keys)], rows, left=(0, 5, 6))
    yield _packet_line(score.outcomes[1])
    sections = {
        "Exclusions": [
            f"  {terms.local(each.start)} to {terms.local(each.end)}, {', '.join(each.meters) or 'all'}: {each.reason}"
            for each in terms.exclusions
        ],
        "Flags, which change no count": list(_flag_lines(score, show_all)),
        "Findings": finding_lines(score.findings, show_all),
        "Notes": [f"  {note}" for note in notes],
    }
    for title, lines in sections.items():
        if lines:
            yield from ("", title, *lines)
    is_over = cut["closed"] and document["int_han_1"]["closed"] and not score.is_blind
    yield from ("", f"Verdict: {score.verdict.label}" if is_over else "The week is still running.")


def _reading_test(score: WeekScore, test: dict[str, Any]) -> Iterator[str]:
    is_closed = test["closed"] and not score.is_blind
    yield from ("", _heading(score.outcomes[0], is_closed))
    heads = ["Meter", *(key.replace("_", " ").capitalize() for key in _COUNTS), "% with late", "% on time"]
    keys = (*_COUNTS, "rate_with_late", "rate_on_time", "verdict" if is_closed else "can_lose")
    rows = ([meter, *(module[key] for key in keys)] for meter, module in test["meters"].items())
    yield from table([*heads, "Verdict" if is_closed else "Can still lose"], rows, left=(0, 9) if is_closed else (0,))
    policy = score.terms.policy
    late = "Late rows count." if policy.late_rows == "count" else "Late rows do not count."
    yield f"  A module needs {policy.pass_percent}%. {late}"
    yield _packet_line(score.outcomes[0])


def _heading(outcome: Outcome, is_closed: bool) -> str:
    return f"{outcome.id}  {outcome.title}: {outcome.verdict.label if is_closed else 'still open'}"


def _packet_line(outcome: Outcome) -> str:
    check = outcome.checks[-1]
    return f"  Packet rate: {check.verdict.value}. {check.observed}. {' '.join(map(str, check.notes))}"


def _flag_lines(score: WeekScore, show_all: bool) -> Iterator[str]:
    by_kind = defaultdict(list)
    for flag in score.flags:
        by_kind[flag.test, flag.id].append(flag)
    for (test, kind), flags in by_kind.items():
        yield f"  {test}  {flags[0].title} [{kind}]"
        shown = flags if show_all else flags[:EXAMPLES]
        yield from (f"    {flag.meter or 'bench'}: {flag.message}" for flag in shown)
        if len(shown) < len(flags):
            yield f"    ... and {len(flags) - len(shown)} more modules; --all lists them"
