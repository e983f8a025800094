"""Marking a signing key as one that someone else may hold."""

from datetime import date

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.models import Member, Organisation, Role
from certification.notifications import notify
from certification.records.keyring import certificate_of, with_key_pair_of
from certification.records.models import Record, SigningKey
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.text import _


@transaction.atomic
def mark_compromised(key: SigningKey, *, actor: Member, since: date, reason: str) -> None:
    """It cannot be undone, but the date can be moved back as the lab learns more."""
    lab = key.lab
    require_role(actor, lab, Role.MANAGER)
    require_reason(reason)
    if since > timezone.localdate(timezone=lab.zone):
        raise Refused(_("{day} is still to come.").of(day=since))
    lock_lab(lab)
    key.refresh_from_db()
    if key.compromised_since and key.compromised_since <= since:
        message = _("This key is already marked as compromised from {date}. That date can only be moved back.")
        raise Refused(message.of(date=key.compromised_since))
    keys = with_key_pair_of(certificate_of(key), SigningKey.objects.filter(lab=lab))
    for each in keys:
        each.compromised_since, each.sealed_key, each.replaced_at = since, "", each.replaced_at or timezone.now()
        each.save(update_fields=["compromised_since", "sealed_key", "replaced_at"])
        audit(lab, "key.compromised", actor=actor, fingerprint=each.fingerprint, date=since, reason=reason)
    key.refresh_from_db()
    _announce(lab, keys, since, reason)


def _announce(lab: Organisation, keys: list[SigningKey], since: date, reason: str) -> None:
    """Each vendor hears of its own reports alone, and not of the reason."""
    subject = _("A signing key of {lab} is compromised from {date}").of(lab=lab.name, date=since)
    notify(lab, subject, reason, path=reverse("records:keys"), roles=[Role.MANAGER, Role.AUDITOR])
    numbers: dict[Organisation, list[str]] = {}
    standing = Record.objects.filter(key__in=keys, replacement=None, withdrawal=None).order_by("number")
    for record in standing.select_related("order__vendor"):
        numbers.setdefault(record.order.vendor, []).append(record.number)
    meaning = _(
        "These reports of yours were signed with it: {numbers}. Their results stand, but their signatures no longer "
        "prove anything. The public check still confirms each file, and the lab can reissue them under a new key."
    )
    for vendor, own in numbers.items():
        notify(vendor, subject, meaning.of(numbers=own), path=reverse("records:register"))
