"""Signing in, and the membership that a session acts for."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.db.models import QuerySet
from django.http import HttpRequest

from certification.models import Member

SESSION_KEY = "member"


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def add_message(self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any) -> None:
        # The page itself shows who is signed in.
        if not message_template.endswith(("logged_in.txt", "logged_out.txt")):
            super().add_message(request, level, message_template, *args, **kw)


def memberships(user: Any) -> QuerySet[Member]:
    return Member.objects.filter(user=user.pk, removed_at=None).select_related("organisation", "user")


def acting_member(user: Any, session: Any) -> Member | None:
    """For requests and live feeds alike: the membership last chosen, or else the person's first."""
    if not user.is_authenticated:
        return None
    current = list(memberships(user))
    chosen = [member for member in current if str(member.pk) == session.get(SESSION_KEY)]
    return next(iter(chosen or current), None)
