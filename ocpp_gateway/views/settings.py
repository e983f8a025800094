"""The lab's waits, tolerances, limits and cards for charger tests."""

from dataclasses import asdict

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from certification.access import require_role
from certification.forms import changes_in
from certification.models import Role
from certification.pages import MemberRequest, posted, settings_page, signed_in
from certification.services.settings import change_settings
from ocpp_gateway.bench.terms import LabSettings
from ocpp_gateway.forms.settings import LabSettingsForm
from ocpp_gateway.runs.terms import SETTINGS_KEY


@signed_in
def charger_settings(request: MemberRequest) -> HttpResponse:
    lab, defaults = request.member.organisation, asdict(LabSettings())
    require_role(request.member, lab, Role.MANAGER)
    form = LabSettingsForm(*posted(request), initial=defaults | lab.settings.get(SETTINGS_KEY, {}))
    if form.is_valid():
        departures = {name: value for name, value in form.cleaned_data.items() if value != defaults[name]}
        change_settings(lab, SETTINGS_KEY, departures, actor=request.member, in_words=changes_in(form))
        messages.success(request, gettext("Saved. Campaigns that have started keep the settings that they froze."))
        return redirect(request.path)
    return settings_page(request, "ocpp_gateway/runs/settings.html", tab="chargers", form=form)
