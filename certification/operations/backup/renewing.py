"""After a restore without the keys, nothing that was sealed can be opened. It is replaced, so that no page fails."""

from collections.abc import Iterator

from allauth.mfa.models import Authenticator
from django.db import transaction
from django.utils import timezone

from certification.audit import audit
from certification.contributions import from_apps
from certification.models import HandledRequest, Invitation, Mail, Organisation
from certification.operations.models import RecoveryKey
from certification.records.models import SigningKey
from certification.tenancy import every_tenant, tenant


@transaction.atomic
def renew_secrets() -> list[str]:
    """Returns what people must do now. An app that seals secrets has a `renew` in its `lost_keys.py`."""
    with every_tenant():
        steps = [*_people(), *_labs(), *(step for renew in from_apps("lost_keys", "renew") for step in renew())]
    for lab in Organisation.labs():
        with tenant(lab):
            audit(lab, "installation.restored_without_keys", actor=None)
    return steps


def _people() -> Iterator[str]:
    if addresses := sorted(set(Authenticator.objects.values_list("user__email", flat=True))):
        Authenticator.objects.all().delete()
        yield f"Two-factor authentication is off, and must be set up again, for: {', '.join(addresses)}."
    if count := Invitation.objects.filter(expires_at__gt=timezone.now()).update(expires_at=timezone.now()):
        yield f"Open invitations were withdrawn ({count}). Send them again."
    if count := Mail.objects.all().delete()[0]:
        yield f"Mail that was still waiting was dropped ({count})."
    HandledRequest.objects.all().delete()


def _labs() -> Iterator[str]:
    # Left in place, so that signing stops and asks: a lab with a key from an authority wants no generated one.
    for key in SigningKey.objects.filter(replaced_at=None).select_related("lab"):
        yield f"{key.lab} must generate or import a signing key. Reports that it has issued still verify."
    yield "Devices that trusted the generated authority for wss and FTPS need the new one, from /ca.pem."
    RecoveryKey.objects.all().delete()
    yield "There is a new recovery key, which System status asks a manager to store."
