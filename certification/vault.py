"""Secrets that we must be able to show or use again, encrypted at rest with the installation's vault key."""

import base64
import hashlib

from cryptography.fernet import Fernet
from django.conf import settings


def seal(secret: bytes) -> str:
    return cipher(settings.VAULT_KEY).encrypt(secret).decode()


def unseal(sealed: str) -> bytes:
    return cipher(settings.VAULT_KEY).decrypt(sealed)


def cipher(key: str) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hashlib.sha256(key.encode()).digest()))
