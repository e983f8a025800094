from typing import Any

from django.core.management import BaseCommand

from certification.operations.heartbeats import require_prepared
from certification.services.invitations import lab_link


class Command(BaseCommand):
    help = "Prints a link that works once, to create another lab and its manager."

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        self.stdout.write(lab_link())
