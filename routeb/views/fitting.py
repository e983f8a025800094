"""Monday morning: the swap sheet, and the confirmation of what was really fitted."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from certification.access import require_role
from certification.models import LAB_ROLES, Member
from certification.pages import MemberRequest, posted, refusals_to, signed_in
from routeb.access import get_week, week_to_change
from routeb.campaigns import fitting
from routeb.campaigns.swapping import swaps_before
from routeb.forms.campaign import PerMeterForm
from routeb.forms.week import ConfirmationForm, CorrectionForm, InstallationCorrectionForm, InstallationForm
from routeb.models import Week
from routeb.scores.inbox import inbox_addresses
from routeb.views.frames import campaign_page


@signed_in
def swap_sheet(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = get_week(request.member, week_id)
    require_role(request.member, week.order, *LAB_ROLES)
    rotation, panels = week.rotation, swaps_before(week)
    preconditions = fitting.PRECONDITIONS.values()
    refits = not all(panel.keeps_modules for panel in panels)
    context: dict[str, Any] = {"week": week, "panels": panels, "refits": refits}
    return campaign_page(request, rotation, "swap_sheet", preconditions=preconditions, **context)


@signed_in
def confirm(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = week_to_change(request.member, week_id)
    rotation = week.rotation
    kind: Any = CorrectionForm if week.confirmed_at else ConfirmationForm if rotation.installed_at else InstallationForm
    initial: dict[str, Any] = {
        "addresses": fitting.latest_addresses(rotation, week.monday),
        "company_id": rotation.company_id,
    }
    if kind is CorrectionForm:
        initial |= {"inbox": inbox_addresses(week), "ready_at": rotation.installed_at}
        kind = InstallationCorrectionForm if week == rotation.weeks.first() else kind
    elif week.at(0, 0) <= timezone.now() <= week.start:
        initial["ready_at"] = timezone.now()
    form = kind(*posted(request), initial=initial)
    serials = {each.meter.id: each.fan.serial for each in week.fittings}
    fans = PerMeterForm(*posted(request), meters=rotation.bench.meters, serials=serials)
    if form.is_valid() and fans.is_valid():
        with refusals_to(form):
            answers = {name: value for name, value in form.cleaned_data.items() if name not in fitting.PRECONDITIONS}
            _SERVICES[kind](week, actor=request.member, fans=fans.cleaned_data, **answers)
            return redirect(week)
        week = _as_stored(request.member, week)
    known = fitting.usable_fans(rotation).values()
    return campaign_page(request, week.rotation, "fitting", week=week, form=form, fans=fans, known=known)


_SERVICES: dict[Any, Any] = {
    InstallationForm: fitting.confirm_installation,
    ConfirmationForm: fitting.confirm_week,
    CorrectionForm: fitting.correct_fitting,
    InstallationCorrectionForm: fitting.correct_fitting,
}


def _as_stored(member: Member, week: Week) -> Week:
    """A refused service may have changed the objects in hand before its transaction was undone."""
    return get_week(member, week.pk)
