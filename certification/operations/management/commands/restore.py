from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandParser, call_command

from certification.models import Organisation
from certification.operations.backup.reporting import reporting
from certification.operations.backup.restoring import restore_backup


class Command(BaseCommand):
    help = "Fills an empty installation from a backup, on whichever engines it has, then checks the audit trails."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("source", type=Path, metavar="FILE")

    def handle(self, *args: Any, source: Path, **options: Any) -> None:
        with reporting(f"Restoring {source.name}") as advance:
            made_at = restore_backup(source, advance)
        self.stdout.write(f"Restored the installation as it was at {made_at:%Y-%m-%d %H:%M:%S} UTC.")
        if Organisation.labs().exists():
            call_command("check_audit_trail")
