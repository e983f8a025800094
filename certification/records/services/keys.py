"""Replacing a lab's signing key, and marking one that someone else may hold."""

from datetime import date

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.models import Member, Organisation, Role
from certification.notifications import notify
from certification.records import keyring
from certification.records.models import IS_CURRENT, Record, SigningKey
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.tenancy import every_tenant
from certification.text import _
from certification.verify.certificates import Identity, as_pem, fingerprint


def generate_key(lab: Organisation, *, actor: Member) -> SigningKey:
    require_role(actor, lab, Role.MANAGER)
    return _replace_key(lab, keyring.new_identity(lab.name, timezone.now()), "key.generated", actor)


def import_key(lab: Organisation, content: bytes, passphrase: str, *, actor: Member) -> SigningKey:
    from certification.records.trial import require_working  # The PDF library is slow to load.

    require_role(actor, lab, Role.MANAGER)
    identity = keyring.read_pkcs12(content, passphrase, timezone.now())
    require_working(identity)
    return _replace_key(lab, identity, "key.imported", actor)


def current_key(lab: Organisation) -> SigningKey | None:
    return SigningKey.objects.filter(lab=lab, replaced_at=None).first()


def usable_key(lab: Organisation) -> SigningKey:
    key = current_key(lab)
    if key is None:
        raise Refused(_("The lab's signing key was marked as compromised. Approve again, to sign with a new one."))
    if key.has_expired:
        raise Refused(_("The lab's signing key has expired. Replace it before signing."))
    return key


@transaction.atomic
def _replace_key(lab: Organisation, identity: Identity, action: str, actor: Member) -> SigningKey:
    lock_lab(lab)
    certificate = identity.certificate
    with every_tenant():
        if SigningKey.objects.filter(fingerprint=fingerprint(certificate)).exists():
            raise Refused(_("This certificate has been added before. Use a new one."))
        if keyring.with_key_pair_of(certificate, SigningKey.objects.exclude(compromised_since=None)):
            raise Refused(_("This certificate is for a key that was compromised. Use a new key."))
    SigningKey.objects.filter(lab=lab, replaced_at=None).update(replaced_at=timezone.now(), sealed_key="")
    key = SigningKey.objects.create(
        lab=lab,
        certificate=as_pem(certificate),
        issuers=as_pem(*identity.issuers),
        sealed_key=keyring.sealed(identity.key),
        fingerprint=fingerprint(certificate),
        valid_from=certificate.not_valid_before_utc,
        valid_until=certificate.not_valid_after_utc,
    )
    audit(lab, action, actor=actor, fingerprint=key.fingerprint)
    return key


@transaction.atomic
def mark_compromised(key: SigningKey, *, actor: Member, since: date, reason: str) -> None:
    """It cannot be undone, but the date can be moved back as the lab learns more."""
    lab = key.lab
    require_role(actor, lab, Role.MANAGER)
    require_reason(reason)
    if since > lab.today:
        raise Refused(_("{day} is still to come.").of(day=since))
    lock_lab(lab)
    key.refresh_from_db()
    if key.compromised_since and key.compromised_since <= since:
        message = _("This key is already marked as compromised from {date}. That date can only be moved back.")
        raise Refused(message.of(date=key.compromised_since))
    keys = keyring.with_key_pair_of(keyring.certificate_of(key), SigningKey.objects.filter(lab=lab))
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
    standing = Record.objects.filter(IS_CURRENT, key__in=keys).order_by("number")
    for record in standing.select_related("order__vendor"):
        numbers.setdefault(record.order.vendor, []).append(record.number)
    meaning = _(
        "These reports of yours were signed with it: {numbers}. Their results stand, but their signatures no longer "
        "prove anything. The public check still confirms each file, and the lab can reissue them under a new key."
    )
    for vendor, own in numbers.items():
        notify(vendor, subject, meaning.of(numbers=own), path=reverse("records:register"))
