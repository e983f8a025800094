"""`gridcert verify`."""

import argparse
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from cryptography import x509
from rich.console import Console
from rich.progress import Progress

from certification.console import EXIT_NOT_PASS, EXIT_PASS, UnusableInput, print_json, printable
from certification.text import Text, _
from certification.verify import manifest
from certification.verify.certificates import read_certificates
from certification.verify.judging import ShowProgress
from certification.verify.output import as_json, as_lines
from certification.verify.problems import Problem
from certification.verify.spool import Spool
from certification.verify.unpacking import oversized
from certification.verify.verification import Verification, verify_bundle, verify_report

_CERTIFICATE_LIMIT = 2**20
_DESCRIPTION = (
    "Checks a signed report or an evidence bundle, offline. Exits 0 if it is authentic and, for a bundle, its results "
    "follow from its evidence, whatever the verdict; 1 if not; 2 if a file cannot be opened or CERT is no certificate."
)


def run(argv: Sequence[str], judges: Mapping[str, str]) -> int:
    parser = argparse.ArgumentParser(prog="gridcert verify", description=_DESCRIPTION)
    parser.add_argument("file", type=Path, metavar="FILE", help="a report (.pdf) or a bundle (.zip)")
    parser.add_argument(
        "--trust",
        type=Path,
        action="append",
        required=True,
        metavar="CERT",
        help="the lab's certificate, from the lab itself; may hold several, and may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    options = parser.parse_args(argv)
    try:
        trusted = [certificate for path in options.trust for certificate in _certificates(path)]
        found = _verify(options.file, trusted, judges, quiet=options.json)
    except OSError as error:
        raise UnusableInput(printable(f"{error.filename or options.file}: {error.strerror or error}")) from None
    if options.json:
        print_json(as_json(found))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print("\n".join(as_lines(found)).encode(encoding, "backslashreplace").decode(encoding))
    return EXIT_PASS if found.holds else EXIT_NOT_PASS


def _certificates(path: Path) -> list[x509.Certificate]:
    with path.open("rb") as file:
        content = file.read(_CERTIFICATE_LIMIT + 1)
    if len(content) > _CERTIFICATE_LIMIT:
        raise UnusableInput(printable(f"{path}: is larger than the limit of {_CERTIFICATE_LIMIT // 2**20} MiB"))
    try:
        return read_certificates(content)
    except ValueError:
        raise UnusableInput(printable(f"{path}: holds no certificate in PEM or DER form")) from None


def _verify(path: Path, trusted: list[x509.Certificate], judges: Mapping[str, str], *, quiet: bool) -> Verification:
    with path.open("rb") as file:
        start = file.read(1024)
        file.seek(0)
        if start.startswith(b"PK"):
            console = Console(stderr=True)
            bar = Progress(console=console, transient=True, disable=quiet or not console.is_terminal)
            with bar, tempfile.TemporaryFile() as room:
                return verify_bundle(file, trusted, judges, Spool(room), partial(_stage, bar))
        if b"%PDF-" in start:
            if path.stat().st_size > manifest.size_limit(manifest.REPORT):
                return Verification("report", problems=[oversized(manifest.REPORT)])
            return verify_report(file.read(), trusted)
    unknown = Problem("not-a-record", _("The file is neither a PDF report nor a zip bundle."))
    return Verification("unknown", reproduced=False, problems=[unknown])


def _stage(bar: Progress, title: Text) -> ShowProgress:
    for task in bar.task_ids:
        bar.update(task, completed=1)
    task = bar.add_task(str(title), total=1)
    return lambda share: bar.update(task, completed=share)
