"""The lab's platforms, a work order's place on one, and the Live tab's switch for the relay."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from certification.access import require_role
from certification.models import TESTERS, Role
from certification.pages import MemberRequest, order_page, post_only, posted, refusals_to, settings_page, signed_in
from certification.text import _
from ocpp_gateway.forms.platforms import PlatformForm, UpstreamForm
from ocpp_gateway.models import CLOSED, Platform, Purpose
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.protocol.relaying import Uplink, uplink_sentence
from ocpp_gateway.services import platforms
from ocpp_gateway.services.chargers import get_charger, get_charger_order
from ocpp_gateway.transport.upstream import Destination, Undialled, try_platform

TRIAL_SECONDS = 10
TRIAL_IDENTITY = "gridcert-trial"
_UNKNOWN_CHARGER = (401, 403, 404)


@signed_in
def platform_list(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    return _editor(request, Platform(lab=lab), "list", platforms=platforms.platforms_of(lab))


@signed_in
def platform(request: MemberRequest, platform_id: UUID) -> HttpResponse:
    row = platforms.get_platform(request.member, platform_id)
    require_role(request.member, row.lab, Role.MANAGER)
    return _editor(request, row, "edit")


@signed_in
@post_only
def delete(request: MemberRequest, platform_id: UUID) -> HttpResponse:
    platforms.delete_platform(platforms.get_platform(request.member, platform_id), actor=request.member)
    return redirect("chargers:platforms")


@signed_in
@post_only
def trial(request: MemberRequest, platform_id: UUID) -> HttpResponse:
    row = platforms.get_platform(request.member, platform_id)
    require_role(request.member, row.lab, Role.MANAGER)
    failure = _try(row, TRIAL_IDENTITY, b"")
    if failure and failure.state is Uplink.REFUSED and failure.code in _UNKNOWN_CHARGER:
        answers = _("The server answers, and turns an unknown charger away with HTTP {code}. Try it from a work order.")
        messages.warning(request, str(answers.of(code=failure.code)))
    else:
        _tell_trial(request, failure)
    return redirect(row)


@signed_in
def of_order(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_charger_order(request.member, order_id)
    require_role(request.member, order, *TESTERS)
    upstream = platforms.upstream_of(order)
    initial = {"platform": upstream.platform_id, "identity": upstream.identity} if upstream else {}
    form = UpstreamForm(*posted(request), lab=order.lab, initial=initial)
    if form.is_valid():
        with refusals_to(form):
            platforms.set_upstream(order, actor=request.member, **form.cleaned_data)
            messages.success(request, gettext("Saved."))
            return redirect(request.path)
    context = {
        "form": form,
        "upstream": upstream,
        "frozen": platforms.frozen_platform(order),
        "has_app": PLANS[order.plan].visit is not None,
        "is_closed": order.status in CLOSED,
    }
    return order_page(request, order, "ocpp_gateway/platforms/order.html", tab="platform", **context)


@signed_in
@post_only
def trial_of_order(request: MemberRequest, order_id: UUID) -> HttpResponse:
    charger = get_charger(request.member, order_id, Purpose.OFFICIAL)
    require_role(request.member, charger.order, *TESTERS)
    upstream = platforms.upstream_to_try(charger)
    _tell_trial(request, _try(upstream.platform, upstream.identity, upstream.key))
    return redirect("chargers:order_platform", order_id)


@signed_in
@post_only
def relay(request: MemberRequest, order_id: UUID) -> HttpResponse:
    charger = get_charger(request.member, order_id, Purpose.OFFICIAL)
    platforms.set_relayed(charger, actor=request.member, relayed="end" not in request.POST)
    return redirect(charger)


def _try(row: Platform, identity: str, key: bytes) -> Undialled | None:
    return try_platform(Destination(row.address, row.authority), identity, key, TRIAL_SECONDS)


def _tell_trial(request: MemberRequest, failure: Undialled | None) -> None:
    if failure:
        messages.error(request, str(failure.reason))
    else:
        messages.success(request, str(uplink_sentence(Uplink.OPEN)))


def _editor(request: MemberRequest, row: Platform, page: str, **context: object) -> HttpResponse:
    form = PlatformForm(*posted(request), initial={name: getattr(row, name) for name in PlatformForm.base_fields})
    if form.is_valid():
        with refusals_to(form):
            platforms.save_platform(row, actor=request.member, **form.cleaned_data)
            messages.success(request, gettext("Saved."))
            return redirect(row)
    return settings_page(request, f"ocpp_gateway/platforms/{page}.html", tab="platforms", form=form, row=row, **context)
