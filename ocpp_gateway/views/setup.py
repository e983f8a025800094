"""The set-up page: what to type into the charger, and why its attempts to connect failed."""

from typing import Any
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from certification.models import Organisation
from certification.network.public_address import public_address_is_loopback
from certification.pages import MemberRequest, order_page, refusals_to, signed_in
from certification.tenancy import every_tenant
from ocpp_gateway.credentials import credential_of, endpoint_url, key_as_text, own_key
from ocpp_gateway.forms.setup import CardsForm, CredentialForm
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import CLOSED, Charger, Handshake, Purpose
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.services.chargers import get_charger, require_operator
from ocpp_gateway.services.journals import register_cards, replace_credential

SHOWN_HANDSHAKES = 10


@signed_in
def setup(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    require_operator(request.member, charger)
    saving = request.POST.get("save")
    credential_form = CredentialForm(
        request.POST if saving == "credential" else None, initial={"authentication": charger.authentication}
    )
    state = current_state(charger)
    cards_form = CardsForm(request.POST if saving == "cards" else None, initial={"tags": "\n".join(state.cards)})
    if credential_form.is_valid():
        with refusals_to(credential_form):
            replace_credential(charger, actor=request.member, **credential_form.cleaned_data)
            messages.success(request, gettext("The credential is replaced. Enter the new one in the charger."))
            return redirect(request.path)
    if cards_form.is_valid():
        with refusals_to(cards_form):
            register_cards(charger, cards_form.cleaned_data["tags"], actor=request.member)
            messages.success(request, gettext("The cards are saved."))
            return redirect(request.path)
    forms = {"credential_form": credential_form, "cards_form": cards_form}
    learnt = sorted(state.learnt_tags.keys() - {"", *map(str.casefold, state.cards)})
    return _page(request, charger, "page", learnt=learnt, **forms, **_what_to_enter(charger))


@signed_in
def handshakes(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    require_operator(request.member, charger)
    return _page(request, charger, "handshakes")


def _page(request: MemberRequest, charger: Charger, name: str, **context: Any) -> HttpResponse:
    own = charger.handshakes.filter(is_ambiguous=False) if request.member.is_vendor else charger.handshakes.all()
    context["refused"] = list(own[:SHOWN_HANDSHAKES])
    if not request.member.is_vendor:
        context["strangers"] = _strangers(request.member.organisation)
    template = f"ocpp_gateway/setup/{name}.html"
    return order_page(request, charger.order, template, tab="connect", charger=charger, **context)


def _strangers(lab: Organisation) -> list[Handshake]:
    """These could be anybody's, and belong to no tenant. Of one that may be another lab's, only the cause shows."""
    with every_tenant():
        strangers = list(Handshake.objects.filter(charger=None)[:SHOWN_HANDSHAKES])
        if not Organisation.labs().exclude(pk=lab.pk).exists():
            return strangers
        seen_there = Charger.objects.filter(peer__in=[each.peer for each in strangers])
        bench = set(seen_there.filter(order__lab=lab, purpose=Purpose.OFFICIAL).values_list("peer", flat=True))
        bench -= set(seen_there.exclude(order__lab=lab).values_list("peer", flat=True))
    for stranger in strangers:
        if stranger.peer not in bench:
            stranger.peer = stranger.path = ""
            if stranger.rule != "tls-failed":  # Its cause is in OpenSSL's words, and quotes nothing.
                stranger.values = dict.fromkeys(stranger.values, "…")
    return strangers


def _what_to_enter(charger: Charger) -> dict[str, Any]:
    credential = credential_of(charger)
    key = credential.key or b""
    return {
        "identity": credential.identity,
        "ws_url": credential.url(),
        "wss_url": credential.url(secure=True),
        "ws_endpoint": endpoint_url(),
        "wss_endpoint": endpoint_url(secure=True),
        "key_text": key_as_text(key),
        "key_hex": key.hex().upper(),
        "security_key": own_key(charger).hex().upper() if PLANS[charger.order.plan].by_profile else "",
        "has_own_authority": not settings.TLS_CERTIFICATE,
        "is_loopback": public_address_is_loopback(),
        "is_closed": charger.order.status in CLOSED,
    }
