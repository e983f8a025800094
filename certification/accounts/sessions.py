"""The membership that a session acts for."""

from typing import Any

from django.db.models import QuerySet

from certification.models import Member

SESSION_KEY = "member"


def memberships(user: Any) -> QuerySet[Member]:
    return Member.objects.filter(user=user.pk, removed_at=None).select_related("organisation", "user")


def acting_member(user: Any, session: Any) -> Member | None:
    """For requests and live feeds alike: the membership last chosen, or the first. None once that is removed."""
    if not user.is_authenticated:
        return None
    chosen = session.get(SESSION_KEY)
    return (memberships(user).filter(pk=chosen) if chosen else memberships(user)).first()
