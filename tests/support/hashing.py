from functools import cache

from django.contrib.auth.hashers import PBKDF2PasswordHasher


class QuickHasher(PBKDF2PasswordHasher):
    """The real algorithm, so that a real web server reads its hashes."""

    iterations = 1


@cache
def full_strength():
    """A real web server replaces a quick hash when it checks the password, which ends that user's sessions."""
    from tests.support.cast import PASSWORD

    hasher = PBKDF2PasswordHasher()
    return hasher.encode(PASSWORD, hasher.salt())
