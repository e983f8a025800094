"""Opening, finding and closing drop boxes. The caller checks roles and writes the audit entry."""

import hashlib
import secrets

from django.conf import settings
from django.core.cache import cache
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import get_random_string

from certification.inbox.models import DropBox
from certification.models import Organisation, WorkOrder
from certification.network.public_address import public_url
from certification.tenancy import every_tenant
from certification.vault import seal

DEFAULT_QUOTA = 8 * 2**30
FAILED_LOGINS = 10
LOCKOUT_SECONDS = 300
LOCKED_OUT = f"Too many failed logins. Try again in {LOCKOUT_SECONDS // 60} minutes."
# Easy to type into a device, and safe in a URL.
_ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"
# Joins a user name and a password into one segment of a path. With a digit in it, the logs hide it as a token.
LOGIN_JOINT = "0"


class TooManyLogins(Exception):
    pass


def open_drop_box(owner: WorkOrder | Organisation, purpose: str, *, quota: int = DEFAULT_QUOTA) -> DropBox:
    login = {"username": f"gc{_random(10)}", "sealed_password": seal(_random(20).encode())}
    lab, order = (owner.lab, owner) if isinstance(owner, WorkOrder) else (owner, None)
    return DropBox.objects.create(lab=lab, order=order, purpose=purpose, quota=quota, **login)


def replace_password(box: DropBox) -> None:
    box.sealed_password = seal(_random(20).encode())
    box.save(update_fields=["sealed_password"])


def close_drop_box(box: DropBox) -> None:
    box.closed_at = box.closed_at or timezone.now()
    box.save(update_fields=["closed_at"])


def ftp_url(box: DropBox, folder: str = "") -> str:
    """With the password. It ends in a slash, or uploaders built on curl misname the file."""
    return f"ftp://{box.username}:{box.password}@{settings.PUBLIC_HOST}:{settings.PORTS['ftp']}/{_slashed(folder)}"


def http_url(box: DropBox, folder: str) -> str:
    """The login is in the path, since many devices send none from a URL's `user:password@`."""
    return public_url(reverse("inbox:upload", args=[box.username + LOGIN_JOINT + box.password, folder, "/"]))


def authenticate(username: str, password: str, peer: str) -> DropBox | None:
    # Counted by address and name together: vendors may share the lab's network, and none may lock another out.
    key = "inbox-logins:" + hashlib.sha256(repr((peer, username)).encode()).hexdigest()
    failures = cache.get(key, 0)
    if failures >= FAILED_LOGINS:
        raise TooManyLogins
    with every_tenant():
        boxes = DropBox.objects.filter(closed_at=None).select_related("lab", "order__lab", "order__vendor")
        box = boxes.filter(username=username).first() if username.isalnum() else None
    if box and secrets.compare_digest(box.password.encode(), password.encode(errors="replace")):
        return box
    cache.set(key, failures + 1, LOCKOUT_SECONDS)
    return None


def _random(length: int) -> str:
    return get_random_string(length, _ALPHABET)


def _slashed(folder: str) -> str:
    return f"{folder.strip('/')}/" if folder else ""
