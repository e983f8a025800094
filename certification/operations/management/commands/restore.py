from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandParser, call_command

from certification.decoding import encoding_of
from certification.models import Organisation
from certification.operations.backup.reporting import reporting
from certification.operations.backup.restoring import restore_backup


class Command(BaseCommand):
    help = "Fills an empty installation from a backup, on whichever engines it has, then checks the audit trails."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("source", type=Path, metavar="FILE")
        meaning = "a file that holds the recovery key; without it, the records come back but the keys must be made anew"
        parser.add_argument("--recovery-key", type=Path, metavar="FILE", help=meaning)

    def handle(self, *args: Any, source: Path, recovery_key: Path | None, **options: Any) -> None:
        with reporting(f"Restoring {source.name}") as advance:
            saved = recovery_key.read_bytes() if recovery_key else None
            typed = None if saved is None else saved.decode(encoding_of(saved), errors="replace")
            restored = restore_backup(source, typed, advance)
        self.stdout.write(f"Restored the installation as it was at {restored.made_at:%Y-%m-%d %H:%M:%S} UTC.")
        if restored.to_make_anew:
            self.stdout.write("Every record and file is back, but without --recovery-key the keys are not:")
            self.stdout.write("\n".join(f"- {step}" for step in restored.to_make_anew))
            self.stdout.write("If you have the key, restore with it into another empty installation instead.")
        if Organisation.labs().exists():
            call_command("check_audit_trail")
