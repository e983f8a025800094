"""The recovery key, to which the keys in a backup are encrypted.

It is derived from the vault key and a random salt in the database. So it is the same on every host, and lets a backup
run unattended. A backup holds the salt only encrypted, so the keys from an earlier backup do not give a later one's.
"""

import base64
import hashlib
import hmac
import re
import secrets
import textwrap

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.utils import timezone

from certification.audit import audit, lock_lab
from certification.models import Member, Organisation
from certification.operations.models import RecoveryKey
from certification.refusal import Refused
from certification.text import _

_BYTES = 20
_MISREAD = str.maketrans("018", "OIB")  # Base32 has none of these digits.


def make_first() -> None:
    RecoveryKey.objects.get_or_create(generation=1, defaults={"salt": secrets.token_hex(_BYTES)})


def derive(state: RecoveryKey) -> str:
    secret = hmac.digest(settings.VAULT_KEY.encode(), f"recovery key {state.salt}".encode(), "sha256")
    return as_shown(base64.b32encode(secret[:_BYTES]).decode())


def as_shown(typed: str) -> str:
    """It may have been kept on paper."""
    return "-".join(textwrap.wrap(re.sub("[^A-Z0-9]", "", typed.upper()).translate(_MISREAD), 4))


def fingerprint(key: str) -> str:
    return hashlib.sha256(f"fingerprint of {key}".encode()).hexdigest()[:16]


def current() -> RecoveryKey:
    # A backup may run between the installing of a release and its migrations.
    has_table = RecoveryKey._meta.db_table in connection.introspection.table_names()
    return (RecoveryKey.objects.order_by("generation").last() if has_table else None) or RecoveryKey(generation=1)


def is_confirmed(state: RecoveryKey) -> bool:
    """Under another vault key, the same salt gives another key."""
    return state.confirmed_fingerprint == fingerprint(derive(state))


def require_keeper(member: Member) -> None:
    """The key opens every lab's keys, so it is left to the first lab."""
    if not member.is_manager or member.organisation != Organisation.first_lab():
        raise PermissionDenied


@transaction.atomic
def confirm_stored(shown: str, *, actor: Member) -> None:
    state = _locked(shown, actor)
    if not is_confirmed(state):
        state.confirmed_fingerprint, state.confirmed_at = shown, timezone.now()
        state.save()
        audit(actor.organisation, "recovery_key.confirmed", actor=actor, fingerprint=shown)


@transaction.atomic
def replace(shown: str, *, actor: Member) -> None:
    RecoveryKey.objects.create(generation=_locked(shown, actor).generation + 1, salt=secrets.token_hex(_BYTES))
    audit(actor.organisation, "recovery_key.replaced", actor=actor, fingerprint=shown)


def _locked(shown: str, actor: Member) -> RecoveryKey:
    """`shown` is the fingerprint of the key that the manager was looking at."""
    require_keeper(actor)
    lock_lab(actor.organisation)
    state = current()
    if shown != fingerprint(derive(state)):
        raise Refused(_("The recovery key was replaced meanwhile. This page now tells of the new one."))
    return state
