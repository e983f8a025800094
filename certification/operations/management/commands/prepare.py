from typing import Any

from django.core.management import BaseCommand, call_command
from django.db import OperationalError

from certification.console import UnusableInput
from certification.files import prepare_store
from certification.models import Organisation
from certification.operations import recovery


class Command(BaseCommand):
    help = "Migrates the database and makes the bucket. Run it before the services, after installing or upgrading."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, verbosity: int, **options: Any) -> None:
        try:
            call_command("migrate", verbosity=0, skip_checks=True)
        except OperationalError as error:
            raise UnusableInput(f"the database cannot be used: {' '.join(str(error).split())}") from error
        prepare_store()
        recovery.make_first()
        if verbosity and not Organisation.labs().exists():
            self.stdout.write("There is no lab yet. `gridcert add_lab` prints a link that creates one.")
