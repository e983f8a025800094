"""An organisation's details, and the lab settings that no scheme owns."""

import io

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from certification.access import require_role
from certification.files import read_stored
from certification.forms import CompanyForm, LabForm, LogoForm, OffersForm, changes_in
from certification.models import Organisation, Role
from certification.pages import MemberRequest, download, posted, refusals_to, settings_page, signed_in
from certification.services import settings
from certification.services.people import ADMINISTRATORS


@signed_in
def details(request: MemberRequest) -> HttpResponse:
    organisation = request.member.organisation
    copy = Organisation.objects.get(pk=organisation.pk)  # A refused form must not rename the page around it.
    form = (LabForm if organisation.is_lab else CompanyForm)(*posted(request), instance=copy)
    if form.is_valid():
        with refusals_to(form):
            settings.change_details(copy, actor=request.member, in_words=changes_in(form), **form.cleaned_data)
            messages.success(request, _("Saved."))
            return redirect("settings")
    return _details_page(request, form=form, logo=LogoForm())


@signed_in
def change_logo(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    form = LogoForm(*posted(request))
    if "remove" in request.POST or form.is_valid():
        with refusals_to(form):
            picture = None if "remove" in request.POST else form.cleaned_data["logo"]
            settings.change_logo(lab, picture, actor=request.member)
            return redirect("settings")
    return _details_page(request, form=LabForm(instance=lab), logo=form)


def _details_page(request: MemberRequest, **forms: object) -> HttpResponse:
    administers = request.member.role in ADMINISTRATORS
    return settings_page(
        request, "certification/settings/details.html", tab="details", administers=administers, **forms
    )


@signed_in
def logo(request: MemberRequest) -> FileResponse:
    if not request.member.organisation.logo:
        raise Http404
    picture = read_stored(request.member.organisation.logo)
    kind = "png" if picture.startswith(b"\x89PNG") else "jpeg"
    return download(io.BytesIO(picture), f"logo.{kind}", f"image/{kind}")


@signed_in
def offers(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    form = OffersForm(*posted(request), lab=lab)
    if form.is_valid():
        settings.change_settings(lab, "offers", form.as_setting(), actor=request.member, in_words=changes_in(form))
        messages.success(request, _("Saved."))
        return redirect("settings_offers")
    return settings_page(request, "certification/settings/offers.html", tab="offers", form=form)
