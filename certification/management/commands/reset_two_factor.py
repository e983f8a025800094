from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from certification.accounts.recovery import reset_as_operator
from certification.console import UnusableInput, printable
from certification.models import User
from certification.operations.heartbeats import require_prepared
from certification.refusal import Refused


class Command(BaseCommand):
    help = "Turns off the two-factor authentication of someone whom no manager can help, such as a lab's only manager."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email", metavar="EMAIL")
        parser.add_argument("--reason", required=True, help="how you made sure who asks; the audit trail keeps it")

    def handle(self, *args: Any, email: str, reason: str, **options: Any) -> None:
        require_prepared()
        user = User.objects.filter(email=email.strip().lower()).first()
        if user is None:
            raise UnusableInput(printable(f"no account has the address {email}"))
        try:
            reset_as_operator(user, reason=reason)
        except Refused as refusal:
            raise UnusableInput(printable(str(refusal.reason))) from None
        self.stdout.write(f"{user.email} can now sign in with the password.")
