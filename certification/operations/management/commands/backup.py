from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandParser
from django.utils import timezone

from certification.console import EXIT_NOT_PASS
from certification.operations.backup.making import make_backup
from certification.operations.backup.reporting import reporting


class Command(BaseCommand):
    help = "Writes the database, files and keys into one archive. The services may keep running."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        meaning = "a new file, or a folder for one that is named by the time (default: this folder)"
        parser.add_argument("target", type=Path, nargs="?", default=Path(), metavar="PATH", help=meaning)

    def handle(self, *args: Any, target: Path, **options: Any) -> None:
        if target.is_dir():
            target /= f"gridcert-{timezone.now():%Y%m%dT%H%M%SZ}.zip"
        with reporting(f"Writing {target.name}") as advance:
            made = make_backup(target, advance)
        keys = f"the keys, encrypted to the recovery key {made.recovery_fingerprint}"
        self.stdout.write(f"{target}: {made.rows:,} rows, {made.files:,} files, and {keys}.")
        if not made.is_recovery_key_stored:
            self.stdout.write("Nobody has confirmed that this key is stored elsewhere. See Settings › System status.")
        for sha256 in made.damaged:
            self.stderr.write(f"The stored file {sha256} no longer matches its hash. Take it from an earlier backup.")
        for sha256 in made.missing:
            self.stderr.write(
                f"The stored file {sha256} is missing. Take it from an earlier backup, and keep that one."
            )
        if made.damaged or made.missing:
            raise SystemExit(EXIT_NOT_PASS)
