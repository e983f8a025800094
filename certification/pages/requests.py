"""Admitting a request to a view, and showing what the view refuses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme

from certification.models import Member
from certification.refusal import Refused

View = Callable[..., HttpResponseBase]


class MemberRequest(HttpRequest):
    member: Member
    htmx: Any


def signed_in(view: View) -> View:
    """Requires a membership, and shows a refusal that the view does not handle itself."""

    @login_required
    @wraps(view)
    def guarded(request: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.member is None:
            return redirect("company_register")
        try:
            return view(request, *args, **kwargs)
        except Refused as refusal:
            return _show_refusal(request, refusal)

    return guarded


def post_only(view: View) -> View:
    """404 rather than 405, so that a stranger gets one answer at every address of an object."""

    @wraps(view)
    def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.method != "POST":
            raise Http404
        return view(request, *args, **kwargs)

    guarded.is_post_only = True  # type: ignore[attr-defined]
    return guarded


def takes_bodies_up_to(limit: int) -> Callable[[View], View]:
    """Raises the web server's limit on a request's size for this view. Put it above the other decorators."""

    def mark(view: View) -> View:
        view.body_limit = limit  # type: ignore[attr-defined]
        return view

    return mark


def posted(request: HttpRequest) -> tuple[Any, Any]:
    """A form's data and files: `Form(*posted(request))` is bound after a POST, even an empty one."""
    return (request.POST, request.FILES) if request.method == "POST" else (None, None)


@contextmanager
def refusals_as_messages(request: HttpRequest) -> Iterator[None]:
    """For a button with nothing typed, whose view redirects either way. With a form, use `refusals_to`."""
    try:
        yield
    except Refused as refusal:
        messages.error(request, str(refusal.reason))


def _show_refusal(request: HttpRequest, refusal: Refused) -> HttpResponse:
    origin = request.headers.get("Referer", "")
    if request.method == "POST" and url_has_allowed_host_and_scheme(origin, {request.get_host()}):
        messages.error(request, str(refusal.reason))
        return redirect(origin)
    return render(request, "403.html", {"reason": refusal.reason}, status=403)
