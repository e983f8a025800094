"""The tabs around a page and the lines of the home page, which each app adds to in its `navigation`."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from certification.contributions import from_apps
from certification.models import Member, Status, WorkOrder
from certification.pages.requests import MemberRequest
from certification.schemes import Link
from certification.text import Text, _

LINES_OF_A_KIND = 10  # On the home page, so that many of one kind cannot hide another.


@dataclass(frozen=True)
class Todo:
    """A line on the home page: something that waits for this member."""

    sentence: Text
    detail: str
    path: str
    since: datetime | None = None  # When it began to wait.


def order_page(request: MemberRequest, order: WorkOrder, template: str, *, tab: str, **context: Any) -> HttpResponse:
    """A page that extends `certification/order_frame.html`, or a part of one, in the lab's time zone."""
    tabs = [
        Link("overview", _("Overview"), order.get_absolute_url()),
        *order.scheme.tabs(order, request.member),
        *(link for find in from_apps("navigation", "order_tabs") for link in find(order, request.member)),
        *([Link("messages", _("Messages"), reverse("order_messages", args=[order.pk]))] if order.number else []),
        *([Link("files", _("Lab's files"), reverse("order_files", args=[order.pk]))] if order.number else []),
        Link("history", _("History"), reverse("order_history", args=[order.pk])),
    ]
    campaign = order.campaign if order.status in (Status.TESTING, Status.IN_REVIEW) else None
    frame = {
        "order": order,
        "tabs": tabs,
        "tab": tab,
        "outdated": campaign if campaign and campaign.is_outdated else None,
    }
    with timezone.override(order.lab.zone):
        return render(request, template, frame | context)


def settings_page(request: MemberRequest, template: str, *, tab: str, **context: Any) -> HttpResponse:
    """A page that extends `certification/settings_frame.html`. Apps list theirs in `navigation.settings_tabs`."""
    return render(request, template, {"tabs": links_from_apps("settings_tabs", request.member), "tab": tab, **context})


def lab_page(request: MemberRequest, template: str, *, tab: str, **context: Any) -> HttpResponse:
    """A page that extends `certification/lab/frame.html`."""
    titles = {"instruments": _("Instruments"), "bays": _("Bays"), "figures": _("Figures")}
    tabs = [Link(name, title, reverse(name)) for name, title in titles.items()]
    return render(request, f"certification/lab/{template}.html", {"tabs": tabs, "tab": tab, **context})


def links_from_apps(name: str, member: Member) -> list[Link]:
    """The shared parts' links come first."""
    finders = sorted(from_apps("navigation", name), key=lambda find: not find.__module__.startswith("certification"))
    return [link for find in finders for link in find(member)]
