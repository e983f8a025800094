"""What the vendor needs to know and to declare, and its login."""

from uuid import UUID

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.urls import reverse

from certification.access import require_role
from certification.inbox.limits import FILE_LIMIT
from certification.models import TESTERS, Progress, Role
from certification.pages import MemberRequest, posted, signed_in
from certification.text import _
from routeb.access import get_rotation, rotation_to_change
from routeb.campaigns import setup
from routeb.campaigns.decision_rules import CLIENT_DUTIES, PROOF_LIMIT, decision_rules
from routeb.campaigns.fitting import latest_addresses
from routeb.forms.campaign import DeclarationForm, QuotaForm
from routeb.judging.terms import Policy
from routeb.models import Rotation
from routeb.settings import settings_of
from routeb.views.frames import campaign_page, step_page


def _path(rotation: Rotation) -> str:
    return reverse("routeb:setup", args=[rotation.pk])


@signed_in
def overview(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation, member = get_rotation(request.member, campaign_id), request.member
    policy = Policy(**(rotation.policy or settings_of(rotation.order.lab).policy))
    return campaign_page(
        request,
        rotation,
        "setup",
        tab="setup",
        host=settings.PUBLIC_HOST,
        port=settings.PORTS["ftp"],
        password=None if member.is_auditor or rotation.box.closed_at else rotation.box.password,
        addresses=latest_addresses(rotation),
        file_limit=FILE_LIMIT,
        may_declare=member.is_vendor and rotation.campaign.progress == Progress.PREPARING,
        meters=[(meter, rotation.modules.get(meter.id)) for meter in rotation.bench.meters],
        duties=CLIENT_DUTIES,
        rules=[*decision_rules(policy, rotation.campaign.plan_version), PROOF_LIMIT],
    )


@signed_in
def declare(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, Role.VENDOR)
    declared = {"company_id": rotation.company_id, "addresses": rotation.client_addresses}
    return step_page(
        request,
        rotation,
        DeclarationForm(*posted(request), initial={**declared, "two_brands": bool(rotation.interference_accepted_by)}),
        lambda **answers: setup.declare_client(rotation.campaign, actor=request.member, **answers),
        title=_("Declare your client"),
        explanation=_("You can change this until the installation, when the lab confirms it."),
        back=_path(rotation),
        tab="setup",
    )


@signed_in
def renew_password(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, Role.VENDOR, *TESTERS)
    return step_page(
        request,
        rotation,
        forms.Form(*posted(request)),
        lambda: setup.renew_password(rotation.campaign, actor=request.member),
        title=_("Replace the password"),
        is_final=True,
        explanation=_("The old one stops working at once. The client can upload nothing until it has the new one."),
        back=_path(rotation),
        tab="setup",
    )


@signed_in
def raise_quota(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = rotation_to_change(request.member, campaign_id)
    return step_page(
        request,
        rotation,
        QuotaForm(*posted(request), initial={"mib": 2 * rotation.box.quota // 2**20}),
        lambda mib: setup.raise_quota(rotation.campaign, actor=request.member, mib=mib),
        title=_("Raise the quota"),
        explanation=_("Every version of every file counts towards the quota."),
        back=_path(rotation),
        tab="setup",
    )
