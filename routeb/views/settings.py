from dataclasses import asdict

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from certification.access import require_role
from certification.forms import changes_in
from certification.models import Role
from certification.pages import MemberRequest, posted, settings_page, signed_in
from certification.services.settings import change_settings
from routeb.access import get_lab
from routeb.forms.settings import SettingsForm
from routeb.judging.terms import Policy
from routeb.settings import PLAN, settings_of


@signed_in
def edit(request: MemberRequest) -> HttpResponse:
    lab = get_lab(request.member)
    require_role(request.member, lab, Role.MANAGER)
    current = settings_of(lab)
    form = SettingsForm(*posted(request), initial=asdict(current) | Policy(**current.policy).dump())
    if form.is_valid():
        change_settings(lab, PLAN, form.stored(), actor=request.member, in_words=changes_in(form))
        messages.success(request, _("The settings are saved."))
        return redirect("routeb:settings")
    return settings_page(request, "routeb/settings.html", tab=PLAN, form=form)
