"""`gridcert routeb_check`: a vendor's check of its files before the test."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from certification.console import EXIT_NOT_PASS, EXIT_PASS, print_json
from certification.text import _
from certification.verdicts import Verdict
from routeb.cli.layout import finding_lines, show, table
from routeb.cli.progress import track
from routeb.judging.check import FileCheck, check_uploads
from routeb.judging.findings import UnusableFile
from routeb.judging.folder.files import list_files, read_file
from routeb.judging.reference import LARGEST_REFERENCE, read_reference
from routeb.judging.rows.reader import LARGEST_FILE, read_uploads
from routeb.judging.rows.readings import METER, MINUTE
from routeb.judging.rows.stamps import EPOCH, moment_at
from routeb.judging.terms import DEFAULT_ZONE, WeekTerms
from routeb.judging.trial import ASPECTS, Trial, TrialReading, run_trial
from routeb.judging.week import Upload, is_litter


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    files = [file for path in options.paths for file in _files_at(path)]
    contents = (read_file(path, LARGEST_FILE) for path, _name in track(files, "files"))
    parsed = zip(read_uploads(contents, options.timezone), files, strict=True)
    uploads = [Upload(path, EPOCH, readings, name) for readings, (path, name) in parsed]
    checks = check_uploads(uploads, options.timezone, options.company_id, options.meter)
    trial = _trial(options, uploads) if options.readings else None
    if options.json:
        print_json(_document(checks, trial))
    else:
        show(_report(checks, trial, options.all))
    is_read = any(check.rows for check in checks) and not any(check.unreadable for check in checks)
    return EXIT_PASS if is_read and (trial is None or trial.verdict is Verdict.PASS) else EXIT_NOT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridcert routeb_check",
        description="Check Route B files before the test: what the lab would read, and each format finding.",
        epilog="Exits 0 if every row was read, 1 if one was not or there was none, and 2 if a path cannot be used.",
    )
    parser.add_argument("paths", metavar="PATH", nargs="+", type=Path, help="a file, or a folder of them")
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    parser.add_argument("--all", action="store_true", help="list every finding, not a few of each kind")
    parser.add_argument("--company-id", default="", help="the CompanyID that folder names must begin with")
    parser.add_argument("--meter", action="append", default=[], help="a meter id on the bench (repeatable)")
    parser.add_argument("--readings", metavar="FILE", help="readings taken from the meters, to compare the rows with")
    parser.add_argument("--timezone", type=_zone, default=DEFAULT_ZONE, help="the lab's (default: %(default)s)")
    return parser


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a time zone such as {DEFAULT_ZONE}") from None


def _files_at(path: Path) -> list[tuple[str, str]]:
    """Each file's path, and the name that the lab would see. A file given alone may lie in any folder."""
    if not path.is_dir():
        return [(str(path), path.name)]
    if (path / "week.json").is_file() and (path / "uploads").is_dir():
        path /= "uploads"
    found = [name for name in list_files(str(path)) if not is_litter(name)]
    if not found:
        raise UnusableFile(str(path), _("The folder holds no files."))
    own_name = path.resolve().name
    return [(f"{path}/{name}", "/".join(f"{own_name}/{name}".split("/")[-2:])) for name in found]


def _trial(options: argparse.Namespace, uploads: list[Upload]) -> Trial:
    taken = read_reference(read_file(options.readings, LARGEST_REFERENCE), options.readings, options.timezone)
    readings = [
        TrialReading(
            taken.meters[taken.table[METER, row]],
            moment_at(int(taken.table[MINUTE, row]), options.timezone),
            *map(Decimal, taken.registers.spelled(row)),
        )
        for row in range(len(taken))
    ]
    seen = dict.fromkeys(meter for upload in uploads for meter in upload.readings.meters)
    meters = tuple(options.meter or seen or taken.meters)
    return run_trial(WeekTerms(date.min, meters, options.timezone.key), uploads, readings, timed=False)


def _document(checks: list[FileCheck], trial: Trial | None) -> dict[str, Any]:
    document = {
        "rows": sum(check.rows for check in checks),
        "unreadable": sum(check.unreadable for check in checks),
        "files": [check.rendered() for check in checks],
        "findings": [finding.rendered() for check in checks for finding in check.findings],
    }
    if trial:
        document["trial"] = {"verdict": trial.verdict.value, "checks": [check.rendered() for check in trial.checks]}
    return document


def _report(checks: list[FileCheck], trial: Trial | None, show_all: bool) -> Iterator[str]:
    by_meters = defaultdict(list)
    for check in checks:
        if check.rows:
            by_meters[check.meters[0] if len(check.meters) == 1 else "(several)"].append(check)
    if by_meters:
        heads = ["Meter", "Files", "Rows", "From", "To", "First kwh_sell", "kwh_buy", "kvarh"]
        yield from table(heads, (_summary(meter, its_checks) for meter, its_checks in sorted(by_meters.items())))
    findings = [finding for check in checks for finding in check.findings]
    if findings:
        yield from ("", "Findings", *finding_lines(findings, show_all))
    if trial:
        rows = ([check.meter, ASPECTS[check.aspect], check.verdict.value, check.message] for check in trial.checks)
        yield from ("", f"Trial: {trial.verdict.label}", *table(["Meter", "Aspect", "Result", ""], rows, left=range(4)))
    read, lost = sum(check.rows for check in checks), sum(check.unreadable for check in checks)
    format_findings = sum(not finding.unreadable for finding in findings)
    yield from ("", f"Files: {len(checks)}. Rows read: {read}. Unreadable: {lost}. Format findings: {format_findings}.")


def _summary(meter: str, checks: list[FileCheck]) -> list[object]:
    first, last = min(check.first for check in checks if check.first), max(check.last for check in checks if check.last)
    values = list((checks[0].first_row or {}).values())[2:]
    rows = sum(check.rows for check in checks)
    return [meter, len(checks), rows, f"{first:%Y-%m-%d %H:%M}", f"{last:%Y-%m-%d %H:%M}", *values]
