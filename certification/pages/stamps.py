"""Every form acts once, and for the membership that it was drawn for. `{% csrf_token %}` stamps it with both."""

import re
import secrets
from contextlib import nullcontext, suppress
from datetime import timedelta
from typing import Any, cast

from django.conf import settings
from django.contrib import messages
from django.contrib.messages.storage.fallback import FallbackStorage
from django.contrib.sessions.backends.base import UpdateError
from django.http import HttpResponse, HttpResponseBase
from django.middleware.csrf import CsrfViewMiddleware, rotate_token
from django.shortcuts import render
from django.urls import Resolver404, resolve
from django.utils.translation import gettext
from django_htmx.http import HttpResponseClientRedirect

from certification import repeats
from certification.access import SESSION_KEY, memberships
from certification.models import Member
from certification.pages.middleware import Handler, acting_as
from certification.pages.refusals import noting_refusals, show_hidden_refusals

FIELD = "form_stamp"
REPLY_KEPT_FOR = timedelta(minutes=2)  # A page may show a secret that is "not shown again".
_STAMP = re.compile(r"(?P<member>[0-9a-f]{32})?\.(?P<nonce>[0-9a-f]{32})")


class Notices(FallbackStorage):
    """Django's messages. It also knows those that this request added, and that no page has shown yet."""

    unshown: tuple[tuple[int, str], ...] = ()

    def add(self, level: int, message: Any, extra_tags: Any = "") -> None:
        super().add(level, message, extra_tags)
        self.unshown += ((level, str(message)),)

    def __iter__(self) -> Any:
        self.unshown = ()
        return super().__iter__()


def new_stamp(member: Member | None) -> str:
    return f"{member.pk.hex if member else ''}.{secrets.token_hex(16)}"


def honour_stamps(get_response: Handler) -> Handler:
    csrf = CsrfViewMiddleware(get_response)

    def middleware(request: Any) -> HttpResponseBase:
        if request.method != "POST" or (view := _view_of_forms(request)) is None:
            return get_response(request)
        # Django would check only later, and another site's form must not switch the membership.
        if rejection := csrf.process_view(request, view, (), {}):
            return rejection
        if stamp := _STAMP.fullmatch(request.POST.get(FIELD, "")):
            return _for_its_membership(request, stamp, get_response)
        is_from_a_page = FIELD in request.POST or "csrfmiddlewaretoken" in request.POST
        if request.member and is_from_a_page and request.user.memberships.count() > 1:  # Removed ones too.
            return _refuse(request, gettext("This page is out of date, so nothing was done. Open it again."))
        with noting_refusals() as refusals:  # A script's request, which no page drew.
            response = get_response(request)
        show_hidden_refusals(response, refusals)
        return response

    return middleware


def _view_of_forms(request: Any) -> Any:
    """None for the API and the drop box, whose bodies are not ours to read."""
    try:
        view = resolve(request.path_info).func
    except Resolver404:
        return None
    return None if getattr(view, "csrf_exempt", False) else view


def _for_its_membership(request: Any, stamp: re.Match[str], get_response: Handler) -> HttpResponseBase:
    drawn_for, other = stamp["member"], None
    if drawn_for and request.user.is_authenticated and not (request.member and request.member.pk.hex == drawn_for):
        if (other := memberships(request.user).filter(pk=drawn_for).first()) is None:
            reason = gettext("This form is for an organisation that you no longer belong to, so nothing was done.")
            return _refuse(request, reason)
        request.session[SESSION_KEY] = str(other.pk)  # The page that follows is that organisation's too.
    with acting_as(request, other) if other else nullcontext():
        return _once(request, stamp["nonce"], get_response)


def _once(request: Any, nonce: str, get_response: Handler) -> HttpResponseBase:
    """A repeat has the same stamp and the same values. With other values, it is a correction or a new request."""
    fingerprint = repeats.fingerprint(request)
    key = repeats.digest("form", request.COOKIES.get(settings.SESSION_COOKIE_NAME), fingerprint)
    try:
        if first := repeats.claim(key, fingerprint):
            return _repeat(request, *first)
    except repeats.NoReply:
        reason = gettext("This form was sent before, so it was not carried out again. Look at what came of it.")
        return _refuse(request, reason)
    with repeats.watching_writes() as writes, noting_refusals() as refusals:
        response = get_response(request)
    notices = cast(Notices, messages.get_messages(request)).unshown
    is_refused = show_hidden_refusals(response, refusals) or any(level == messages.ERROR for level, _ in notices)
    if not is_refused and (response.status_code == 200 or (writes.happened and response.status_code < 400)):
        # Without this, unsent.js gives back what was typed.
        outcome = "saved" if writes.happened else "read"
        response.set_cookie(f"sent-{nonce}", outcome, max_age=60, samesite="Lax", secure=request.is_secure())
    elif request.htmx and response.status_code == 302:
        response = HttpResponseClientRedirect(response["Location"])  # Or a whole page would be put inside this one.
    if writes.happened:
        if request.session.modified and not request.session.is_empty():
            with suppress(UpdateError):  # Signed out meanwhile, which Django's middleware reports.
                request.session.save()  # The repeat's reply may overtake this one.
        repeats.remember(key, response, REPLY_KEPT_FOR, notices=notices, session=request.session.session_key)
    else:
        repeats.forget(key)
    return response


def _repeat(request: Any, response: HttpResponse, extras: dict[str, Any]) -> HttpResponse:
    """The browser dropped the first reply, and with it the cookies that hold its notices and a new session."""
    for level, notice in extras["notices"]:
        messages.add_message(request, level, notice)
    if extras["session"] != request.session.session_key:
        request.session = type(request.session)(extras["session"])
        request.session.modified = True
        rotate_token(request)
    return response


def _refuse(request: Any, reason: str) -> HttpResponse:
    return render(request, "409.html", {"reason": reason}, status=409)
