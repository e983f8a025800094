from django.db import transaction
from django.utils import timezone

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.models import Member, Organisation, Role
from certification.records import keyring
from certification.records.models import SigningKey
from certification.refusal import Refused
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
