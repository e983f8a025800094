"""The two frames of Route B's pages, and the page that puts one form in front of one service."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from certification.models import WorkOrder
from certification.pages import MemberRequest, order_page, refusals_to, signed_in
from certification.schemes import Link
from certification.text import Text, _
from routeb.models import Rotation

_LAB_PAGES = {"bench": _("Bench"), "memoranda": _("Memoranda"), "check": _("Check files")}


@signed_in
def first_page(request: MemberRequest) -> HttpResponse:
    return redirect("routeb:check" if request.member.is_vendor else "routeb:bench")


def section_page(request: MemberRequest, template: str, *, tab: str, **context: Any) -> HttpResponse:
    """A page that belongs to no work order."""
    pages = {name: title for name, title in _LAB_PAGES.items() if name != "bench" or not request.member.is_vendor}
    tabs = [Link(name, title, reverse(f"routeb:{name}")) for name, title in pages.items()]
    frame = "routeb/section_frame.html"
    return render(request, f"routeb/{template}.html", {"frame": frame, "tabs": tabs, "tab": tab, **context})


def campaign_page(
    request: MemberRequest, rotation: Rotation, template: str, *, tab: str = "campaign", **context: Any
) -> HttpResponse:
    may_test = request.member.is_tester and rotation.campaign.is_open
    context = {"frame": "routeb/campaign_frame.html", "rotation": rotation, "may_test": may_test, **context}
    order: WorkOrder = rotation.order
    return order_page(request, order, f"routeb/{template}.html", tab=tab, **context)


def step_page(
    request: MemberRequest,
    within: Rotation | None,
    form: forms.BaseForm,
    act: Callable[..., object],
    *,
    title: Text,
    explanation: Text,
    back: str,
    tab: str = "campaign",
    button: Text | None = None,
    is_final: bool = False,
) -> HttpResponse:
    """`act` takes the form's cleaned data. A refusal is shown on the form, which keeps what was typed."""
    if form.is_valid():
        with refusals_to(form):
            act(**form.cleaned_data)
            return redirect(back)
    context = {"form": form, "title": title, "explanation": explanation, "back": back}
    context |= {"button": button, "is_final": is_final}
    if within is None:
        return section_page(request, "step", tab=tab, **context)
    return campaign_page(request, within, "step", tab=tab, **context)
