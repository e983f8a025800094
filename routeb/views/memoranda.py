"""After the test: memoranda, their notices, and the public list."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django import forms
from django.db.models import Q
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from certification.access import one_or_404, require_role, visible_orders
from certification.files import open_stored
from certification.forms import ReasonForm
from certification.models import TESTERS, Organisation, Role
from certification.pages import (
    MemberRequest,
    download,
    paged,
    post_only,
    posted,
    searched,
    signed_in,
    sorted_by,
    words_sought,
)
from certification.text import Text, _
from routeb.access import get_lab, get_memorandum, get_rotation, rotation_to_change, visible_memoranda
from routeb.forms import memoranda as memorandum_forms
from routeb.memoranda import corrections, lifecycle, notices
from routeb.models import Memorandum
from routeb.views.frames import campaign_page, section_page, step_page


@signed_in
def register(request: MemberRequest) -> HttpResponse:
    rows = searched(visible_memoranda(request.member), words_sought(request), "company", "module", "number")
    rows = sorted_by(request, rows, company="company", module="module", stage="stage", signed="signed_on")
    return section_page(
        request, "memoranda", tab="memoranda", page=paged(request, rows.prefetch_related("notices__order"))
    )


@signed_in
def detail(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = get_memorandum(request.member, memorandum_id)
    grounds = [] if request.member.is_vendor else lifecycle.grounds_for_revocation(memorandum)
    return section_page(
        request,
        "memorandum",
        tab="memoranda",
        memorandum=memorandum,
        undelivered=notices.undelivered_letters(memorandum),
        grounds=grounds,
    )


@signed_in
def after_the_test(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    memorandum = visible_memoranda(request.member).filter(campaign=campaign_id).first()
    passed = lifecycle.has_passed(rotation.campaign)
    return campaign_page(request, rotation, "after", tab="after", memorandum=memorandum, passed=passed)


@signed_in
def hand_over(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = rotation_to_change(request.member, campaign_id)
    return step_page(
        request,
        rotation,
        memorandum_forms.HandoverForm(*posted(request), initial={"on": timezone.localdate()}),
        lambda firmware, **facts: lifecycle.record_handover(
            rotation.campaign, actor=request.member, firmware_name=firmware.name, firmware=firmware.file, **facts
        ),
        title=_("Record the hand-over"),
        explanation=_("The lab keeps five modules, and the software or firmware that was tested."),
        back=reverse("routeb:after", args=[campaign_id]),
        tab="after",
    )


@signed_in
def ask(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, Role.VENDOR)
    return step_page(
        request,
        rotation,
        memorandum_forms.RequestForm(*posted(request)),
        lambda reports: lifecycle.request_memorandum(
            rotation.campaign, actor=request.member, reports_name=reports.name, reports=reports.file
        ),
        title=_("Ask for a memorandum"),
        explanation=_("The lab has your conformance report and its own report. Add the characteristics reports."),
        back=reverse("routeb:after", args=[campaign_id]),
        tab="after",
    )


@signed_in
def record_earlier(request: MemberRequest) -> HttpResponse:
    lab = get_lab(request.member)
    require_role(request.member, lab, *TESTERS)
    return step_page(
        request,
        None,
        memorandum_forms.EarlierForm(*posted(request)),
        lambda **facts: lifecycle.record_earlier_memorandum(lab, actor=request.member, **facts),
        title=_("Record an earlier memorandum"),
        explanation=_("For a company that signed before it had a campaign. It needs no account to be sent a notice."),
        back=reverse("routeb:memoranda"),
        tab="memoranda",
    )


def _to_change(request: MemberRequest, memorandum_id: UUID, *roles: Role) -> Memorandum:
    memorandum = get_memorandum(request.member, memorandum_id)
    require_role(request.member, lifecycle.subject_of(memorandum), *(roles or TESTERS))
    return memorandum


def _step(
    request: MemberRequest, memorandum: Memorandum, form: forms.Form, service: Callable[..., Any], *words: Text
) -> HttpResponse:
    return step_page(
        request,
        None,
        form,
        lambda **answers: service(memorandum, actor=request.member, **answers),
        title=words[0],
        explanation=words[1].of(company=memorandum.company, module=memorandum.module),
        back=memorandum.get_absolute_url(),
        tab="memoranda",
        is_final=service is lifecycle.revoke,
    )


@signed_in
def record_signing(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = _to_change(request, memorandum_id)
    form = memorandum_forms.SigningForm(*posted(request), initial={"signed_on": timezone.localdate()})
    explanation = _("The utility and {company} have signed the memorandum for {module}.")
    return _step(request, memorandum, form, lifecycle.record_signing, _("Record the signing"), explanation)


@signed_in
def send_notice(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = _to_change(request, memorandum_id)
    form = memorandum_forms.NoticeForm(*posted(request), initial={"issued_on": timezone.localdate()})
    explanation = _("{company} then has three months to apply. It pays for a first test; the utility for a new model.")
    return _step(request, memorandum, form, notices.send_notice, _("Send a notice"), explanation)


@signed_in
def set_contact(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = _to_change(request, memorandum_id)
    known = Q(pk__in=visible_orders(request.member).values("vendor")) | Q(pk=memorandum.vendor_id)
    initial = {"email": memorandum.email, "vendor": memorandum.vendor_id}
    form = memorandum_forms.ContactForm(*posted(request), vendors=Organisation.objects.filter(known), initial=initial)
    explanation = _("Notices go to the account of {company}, or while it has none, to the address.")
    return _step(request, memorandum, form, lifecycle.set_contact, _("Change the contact"), explanation)


@signed_in
def revoke(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = _to_change(request, memorandum_id, Role.MANAGER)
    explanation = _("This ends the memorandum of {company}, and takes {module} off the public list.")
    return _step(request, memorandum, ReasonForm(*posted(request)), lifecycle.revoke, _("Revoke"), explanation)


@signed_in
def reinstate(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum, form = _to_change(request, memorandum_id, Role.MANAGER), ReasonForm(*posted(request))
    explanation = _("The memorandum of {company} is in force again, with its notices.")
    return _step(request, memorandum, form, corrections.reinstate, _("Take back the revocation"), explanation)


@signed_in
def correct(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = _to_change(request, memorandum_id)
    facts = {name: getattr(memorandum, name) for name in corrections.recorded_facts(memorandum)}
    form = memorandum_forms.CorrectionForm(*posted(request), initial=facts)
    explanation = _("The audit trail keeps what was recorded before, and your reason.")
    return _step(request, memorandum, form, corrections.correct_memorandum, _("Correct the record"), explanation)


@signed_in
def correct_notice(request: MemberRequest, memorandum_id: UUID, notice_id: UUID) -> HttpResponse:
    notice = one_or_404(get_memorandum(request.member, memorandum_id).notices.all(), pk=notice_id)
    return _step(
        request,
        _to_change(request, memorandum_id),
        memorandum_forms.NoticeCorrectionForm(*posted(request), initial={"issued_on": notice.issued_on}),
        lambda _memorandum, **answers: corrections.correct_notice(notice, **answers),
        _("Correct the record"),
        _("{company} is told of the change. To change a notice's cause, withdraw it and send another."),
    )


@signed_in
@post_only
def set_listed(request: MemberRequest, memorandum_id: UUID) -> HttpResponse:
    memorandum = _to_change(request, memorandum_id)
    lifecycle.set_listed(memorandum, actor=request.member, listed=request.POST.get("listed") == "yes")
    return redirect(memorandum)


@signed_in
def attachment(request: MemberRequest, memorandum_id: UUID, kind: str) -> FileResponse:
    memorandum = get_memorandum(request.member, memorandum_id)
    if kind not in ("firmware", "reports") or not (sha256 := getattr(memorandum, f"{kind}_sha256")):
        raise Http404
    return download(open_stored(sha256), getattr(memorandum, f"{kind}_name"))
