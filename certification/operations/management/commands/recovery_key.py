from typing import Any

from django.core.management import BaseCommand

from certification.operations import recovery
from certification.operations.heartbeats import require_prepared


class Command(BaseCommand):
    help = "Prints the recovery key, to which the keys in a backup are encrypted. Keep it apart from the backups."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        self.stdout.write(recovery.derive(recovery.current()))
