from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from asgiref.sync import sync_to_async
from django.contrib import messages
from django.contrib.auth import logout
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.utils import timezone, translation

from certification.access import SESSION_KEY, acting_member
from certification.models import Member
from certification.network.proxies import caller, trusted_proxies
from certification.services.people import REMOVED
from certification.tenancy import tenant

Handler: TypeAlias = Callable[[Any], HttpResponseBase]

CONTENT_SECURITY_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


def act_as_member(get_response: Handler) -> Handler:
    def middleware(request: Any) -> HttpResponseBase:
        member = _member_of_session(request)
        if request.user.is_authenticated:
            translation.activate(request.user.language)
            request.LANGUAGE_CODE = request.user.language
        with acting_as(request, member):
            return get_response(request)

    return middleware


@contextmanager
def acting_as(request: Any, member: Member | None) -> Iterator[None]:
    request.member = member
    organisation = member.organisation if member else None
    with tenant(organisation), timezone.override(organisation.zone if organisation else None):
        yield


def _member_of_session(request: Any) -> Member | None:
    member = acting_member(request.user, request.session)
    if member and SESSION_KEY not in request.session:
        request.session[SESSION_KEY] = str(member.pk)
    elif member is None and SESSION_KEY in request.session:
        removed = Member.objects.filter(pk=request.session[SESSION_KEY], user=request.user.pk).first()
        with translation.override(removed.user.language if removed else None):
            logout(request)  # The membership that it acted for was removed.
            if removed:
                messages.warning(request, str(REMOVED.of(organisation=removed.organisation)))
    return member


def see_past_proxies(get_response: Handler) -> Handler:
    """Or the limits on failed sign-ins would count everyone as the proxy, and one person could lock out all."""
    proxies = trusted_proxies()

    def middleware(request: HttpRequest) -> HttpResponseBase:
        peer, forwarded_for = request.META.get("REMOTE_ADDR", ""), request.META.get("HTTP_X_FORWARDED_FOR", "")
        request.META["REMOTE_ADDR"] = caller(peer, forwarded_for, proxies)
        return get_response(request)

    return middleware


def protect_pages(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", CONTENT_SECURITY_POLICY)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return middleware


def stream_without_buffering(get_response: Handler) -> Handler:
    """Under ASGI, Django would read a plain iterator into memory whole before sending any of it."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        if isinstance(request, ASGIRequest) and isinstance(response, StreamingHttpResponse) and not response.is_async:
            response.streaming_content = _asynchronously(response.streaming_content)  # type: ignore[arg-type]
        return response

    return middleware


async def _asynchronously(chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
    next_chunk = sync_to_async(lambda: next(chunks, None))
    while (chunk := await next_chunk()) is not None:
        yield chunk
