"""What views are made of. A view looks its object up first, so that another tenant gets 404 before anything else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import IO, Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme

from certification.contributions import from_apps
from certification.fields import plain
from certification.models import Member, WorkOrder
from certification.refusal import Refused
from certification.schemes import Link
from certification.text import Text, _

View = Callable[..., HttpResponseBase]
PAGE_SIZE = 50
LINES_OF_A_KIND = 10  # On the home page, so that many of one kind cannot hide another.


class MemberRequest(HttpRequest):
    member: Member
    htmx: Any


@dataclass(frozen=True)
class Todo:
    """A line on the home page: something that waits for this member."""

    sentence: Text
    detail: str
    path: str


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

    return guarded


def takes_bodies_up_to(limit: int) -> Callable[[View], View]:
    """Raises the web server's limit on a request's size for this view. Put it above the other decorators."""

    def mark(view: View) -> View:
        view.body_limit = limit  # type: ignore[attr-defined]
        return view

    return mark


def _show_refusal(request: HttpRequest, refusal: Refused) -> HttpResponse:
    origin = request.headers.get("Referer", "")
    if request.method == "POST" and url_has_allowed_host_and_scheme(origin, {request.get_host()}):
        messages.error(request, str(refusal.reason))
        return redirect(origin)
    return render(request, "403.html", {"reason": refusal.reason}, status=403)


@contextmanager
def refusals_to(form: forms.BaseForm) -> Iterator[None]:
    """Shows a refusal on the form, which keeps what was typed. Put the redirect inside the block."""
    try:
        yield
    except Refused as refusal:
        form.add_error(None, str(refusal.reason))


def posted(request: HttpRequest) -> tuple[Any, Any]:
    """A form's data and files: `Form(*posted(request))` is bound after a POST, even an empty one."""
    return (request.POST, request.FILES) if request.method == "POST" else (None, None)


def order_page(request: MemberRequest, order: WorkOrder, template: str, *, tab: str, **context: Any) -> HttpResponse:
    """A page that extends `certification/order_frame.html`, or a part of one, in the lab's time zone."""
    tabs = [
        Link("overview", _("Overview"), order.get_absolute_url()),
        *order.scheme.tabs(order, request.member),
        *(link for find in from_apps("navigation", "order_tabs") for link in find(order, request.member)),
        *([Link("messages", _("Messages"), reverse("order_messages", args=[order.pk]))] if order.number else []),
        Link("history", _("History"), reverse("order_history", args=[order.pk])),
    ]
    with timezone.override(order.lab.zone):
        return render(request, template, {"order": order, "tabs": tabs, "tab": tab, **context})


def settings_page(request: MemberRequest, template: str, *, tab: str, **context: Any) -> HttpResponse:
    """A page that extends `certification/settings_frame.html`. Apps list theirs in `navigation.settings_tabs`."""
    return render(request, template, {"tabs": links_from_apps("settings_tabs", request.member), "tab": tab, **context})


def links_from_apps(name: str, member: Member) -> list[Link]:
    """The shared parts' links come first."""
    finders = sorted(from_apps("navigation", name), key=lambda find: not find.__module__.startswith("certification"))
    return [link for find in finders for link in find(member)]


def searched(rows: QuerySet[Any], words: str, *fields: str) -> QuerySet[Any]:
    """The rows in which each word stands in one of the fields, as it was typed or at its plain width."""
    for word in words.split():
        tests = [(f"{field}__icontains", spelling) for spelling in {word, plain(word) or word} for field in fields]
        rows = rows.filter(Q(*tests, _connector=Q.OR))
    return rows


def sorted_by(request: HttpRequest, rows: QuerySet[Any], **fields: str) -> QuerySet[Any]:
    """Sorts by `?sort=name` or `?sort=-name`, as `{% sort_header %}` asks. `fields` maps those names to the model's."""
    name = request.GET.get("sort", "")
    field = fields.get(name.removeprefix("-"))
    return rows.order_by(f"-{field}" if name.startswith("-") else field, "pk") if field else rows


def paged(request: HttpRequest, rows: Any, size: int = PAGE_SIZE) -> Page:
    page = Paginator(rows, size).get_page(request.GET.get("page"))
    if isinstance(rows, QuerySet) and page.paginator.count:
        page.object_list = narrowed(rows, page.start_index() - 1, page.end_index())
    return page


def narrowed(rows: QuerySet[Any], start: int, stop: int) -> QuerySet[Any]:
    """A slice whose keys are chosen first, so that the database does not sort whole rows with all their joins."""
    return rows.filter(pk__in=rows.values("pk")[start:stop])


def download(content: IO[bytes], name: str, content_type: str = "application/octet-stream") -> FileResponse:
    """Always an attachment, so that no uploaded file is ever shown as a page of ours."""
    printable = "".join(character for character in name if character.isprintable())
    response = FileResponse(content, as_attachment=True, filename=printable or "download", content_type=content_type)
    response.block_size = 256 * 1024
    return response
