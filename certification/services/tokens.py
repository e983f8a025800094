"""API tokens."""

import secrets
from datetime import timedelta

from django.utils import timezone

from certification.models import Member, Token
from certification.models.credentials import digest_of
from certification.tenancy import every_tenant

USE_PRECISION = timedelta(hours=1)  # Spares a write on every request.


def issue_token(member: Member, name: str) -> str:
    secret = f"gridcert_{secrets.token_urlsafe(32)}"
    Token.objects.create(member=member, name=name, digest=digest_of(secret))
    return secret


def revoke_token(token: Token) -> None:
    token.revoked_at = timezone.now()
    token.save(update_fields=["revoked_at"])


def member_with_token(secret: str) -> Member | None:
    now = timezone.now()
    with every_tenant():
        valid = Token.objects.filter(revoked_at=None, member__removed_at=None, member__user__is_active=True)
        token = valid.filter(digest=digest_of(secret)).select_related("member__organisation", "member__user").first()
        if token and (token.used_at is None or now - token.used_at > USE_PRECISION):
            valid.filter(pk=token.pk).update(used_at=now)
    return token.member if token else None
