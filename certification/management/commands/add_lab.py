from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from certification.operations.heartbeats import require_prepared, served_url
from certification.services.invitations import lab_link


class Command(BaseCommand):
    help = "Prints a link that works once, to create another lab and its manager."

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        self.stdout.write(served_url() + lab_link().removeprefix(settings.PUBLIC_URL))
