"""What a charger proves itself with, and the addresses to give it."""

import hmac
import os
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote
from uuid import uuid4

from django.conf import settings
from django.db import IntegrityError, connection, transaction
from django.db.models import Q, QuerySet

from certification.refusal import Refused
from certification.tenancy import every_tenant
from certification.text import _
from certification.vault import seal, unseal
from ocpp_gateway.models import CLOSED, Authentication, Charger, Purpose
from ocpp_gateway.protocol.redaction import Redactor

ENDPOINT = "/ocpp"
SECRET_LENGTH = 20  # The longest key that OCPP allows, and an identity that any charger has room for.

_ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"  # People type these on a keypad: no I, O, 0 or 1.
_GENERATED = re.compile(f"[{_ALPHABET}]{{{SECRET_LENGTH}}}".encode())
_PREFIXES: dict[str, str] = {Purpose.REHEARSAL: "TRY-", Purpose.OFFICIAL: "LAB-"}
_IDENTITY_LENGTH = 7
_MOST_ON_TRIAL = 32
_GENERATED_IDENTITY = re.compile(f"({'|'.join(_PREFIXES.values())})[{_ALPHABET}]{{{_IDENTITY_LENGTH}}}")
_IN_USE = _("This identity and key are already in use together. Choose another key.")


@dataclass(frozen=True)
class Credential:
    identity: str = field(repr=False)
    key: bytes | None = field(repr=False)  # Without one, the identity is the secret.

    def url(self, *, secure: bool = False) -> str:
        return f"{endpoint_url(secure=secure)}/{quote(self.identity, safe='')}"


def endpoint_url(*, secure: bool = False) -> str:
    scheme = "wss" if secure else "ws"
    return (proxy_url(scheme) or f"{scheme}://{settings.PUBLIC_HOST}:{settings.PORTS[scheme]}") + ENDPOINT


def proxy_url(scheme: str) -> str:
    """Empty unless the lab has a proxy in front of this listener."""
    return os.environ.get(f"GRIDCERT_{scheme.upper()}_URL", "").rstrip("/").removesuffix(ENDPOINT)


def random_text(length: int = SECRET_LENGTH) -> str:
    return "".join(secrets.choice(_ALPHABET) for _place in range(length))


def random_identity(purpose: str) -> str:
    return _PREFIXES[purpose] + random_text(_IDENTITY_LENGTH)


def is_generated(identity: str) -> bool:
    """No charger leaves its factory with such an identity."""
    return bool(_GENERATED_IDENTITY.fullmatch(identity) or _GENERATED.fullmatch(identity.encode()))


def credential_of(charger: Charger) -> Credential:
    """The caller decides who may see it."""
    secret = unseal(charger.sealed_secret)
    if charger.authentication == Authentication.SECRET_IDENTITY:
        return Credential(secret.decode(), None)
    return Credential(charger.identity, secret if charger.authentication == Authentication.BASIC else None)


def own_key(charger: Charger) -> bytes:
    """What the security cases expect as its key. One that has none uses its secret identity."""
    return unseal(charger.sealed_secret)


def key_as_text(key: bytes) -> str:
    """Empty if it cannot be typed."""
    return key.decode() if key.isascii() and key.decode().isprintable() else ""


def credential_set_by(charger: Charger, action: str, payload: Mapping[str, Any]) -> Credential | None:
    """What the charger will connect with once it accepts this command, if that changes."""
    key = key_set_by(action, payload)
    if not key or charger.authentication != Authentication.BASIC or is_on_trial(charger, key):
        return None
    return Credential(charger.identity, key)


def key_set_by(action: str, payload: Mapping[str, Any]) -> bytes | None:
    name, value = str(payload.get("key")), str(payload.get("value") or "")
    if action != "ChangeConfiguration" or name.casefold() != "authorizationkey" or not value.strip():
        return None
    try:
        return bytes.fromhex(value)
    except ValueError:  # Firmware that accepts such a key sends it as it is.
        return value.encode()


def stored_form(credential: Credential) -> dict[str, str]:
    """The fields of a `Charger` that has this credential."""
    identity, key = credential.identity, credential.key
    return {
        "authentication": Authentication.BASIC if key else Authentication.SECRET_IDENTITY,
        "identity": identity if key else "",
        "sealed_secret": seal(key or identity.encode()),
        "identity_digest": digest(identity),
        "credential_digest": digest(identity, key or b""),
    }


def require_unused(charger: Charger, credential: Credential) -> None:
    with every_tenant():
        if _other_holders(charger, credential).exclude(_gives_up(charger, credential)).exists():
            raise Refused(_IN_USE)


def store_credential(charger: Charger, credential: Credential) -> None:
    try:
        with transaction.atomic(), every_tenant():
            _other_holders(charger, credential).filter(_gives_up(charger, credential)).update(
                credential_digest=uuid4().hex
            )
            stored, row = stored_form(credential), Charger.objects.filter(pk=charger.pk)
            row.exclude(credential_digest=stored["credential_digest"]).update(trial_digests="")
            row.update(**stored)
    except IntegrityError:
        raise Refused(_IN_USE) from None


def _gives_up(charger: Charger, credential: Credential) -> Q:
    """A closed work order gives its credential up, since a sample with a factory key may come again.

    A key that we made is never official again: the closed order's bundle and files may have shown it to the vendor.
    """
    is_ours = _GENERATED.fullmatch(credential.key or credential.identity.encode())
    return Q(order__status__in=() if charger.is_official and is_ours else CLOSED)


def _other_holders(charger: Charger, credential: Credential) -> QuerySet[Charger]:
    wanted = digest(credential.identity, credential.key or b"")
    return Charger.objects.filter(credential_digest=wanted).exclude(pk=charger.pk)


def digest(identity: str, key: bytes = b"") -> str:
    content = identity.encode().hex() + ":" + key.hex()
    return hmac.new(settings.VAULT_KEY.encode(), content.encode(), "sha256").hexdigest()


def key_digest(charger: Charger, key: bytes) -> str:
    """It tells this charger's keys and certificates apart, and matches none of another's."""
    return digest(f"charger {charger.pk}", key)[:32]


def trial_key(charger_id: int, credential_digest: str) -> bytes:
    """The key that a case sets in place of the charger's own. It is derived, so that every process can hide it."""
    drawn = bytes.fromhex(digest(f"trial key {charger_id}", credential_digest.encode()))
    return "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in drawn[:SECRET_LENGTH]).encode()


def admit_on_trial(charger: Charger, *proofs: bytes) -> None:
    """A key or a certificate that a case has made for the charger then admits it, beside its own key."""
    row = Charger.objects.filter(pk=charger.pk)
    earlier = row.values_list("trial_digests", flat=True).get().split()
    added = [key_digest(charger, each) for each in proofs]
    kept = [each for each in earlier if each not in added]
    row.update(trial_digests=" ".join([*kept, *added][-_MOST_ON_TRIAL:]))


def is_on_trial(charger: Charger, *proofs: bytes | None) -> bool:
    return any(proof and key_digest(charger, proof) in charger.trial_digests.split() for proof in proofs)


def secrets_of(charger: Charger) -> list[bytes]:
    """Of both the order's chargers, since a device that has held both credentials may repeat either.

    A key of the vendor's own choosing is left out of the official list: it could be chosen to blot out evidence.
    """
    table = Charger._meta.db_table
    with connection.cursor() as cursor:  # Each connection and each command asks, and the ORM takes far longer.
        order = f"SELECT order_id FROM {table} WHERE id = %s"
        columns = "id, authentication, sealed_secret, credential_digest, trial_digests"
        cursor.execute(f"SELECT {columns} FROM {table} WHERE order_id = ({order})", [charger.pk])
        rows = cursor.fetchall()
    # A first comer's password may be anything, such as its serial number.
    found = [(id, unseal(sealed)) for id, way, sealed, *_rest in rows if way != Authentication.FIRST_COMER]
    found += [(id, trial_key(id, credential)) for id, *_rest, credential, trials in rows if trials]
    return [each for id, each in found if id == charger.pk or not charger.is_official or _GENERATED.fullmatch(each)]


def redactor_for(charger: Charger) -> Redactor:
    return Redactor(secrets_of(charger))
