"""Planning a rotation, and changing its dates."""

from collections.abc import Sequence
from datetime import date
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from certification.forms import ReasonForm
from certification.pages import MemberRequest, posted, refusals_to, signed_in
from certification.text import _
from routeb.access import rotation_to_change, week_to_change
from routeb.bench.inventory import bench_of
from routeb.campaigns import bookings, fitting, follow_ups, scheduling
from routeb.campaigns.holidays import Holidays
from routeb.forms.campaign import MoveForm, PlanForm, PostponeForm
from routeb.judging.bench import Bench, Combination, Fitting, brands_of
from routeb.judging.rotation import WEEK, Shortage, plan_rotation
from routeb.models import Rotation
from routeb.views.frames import campaign_page, step_page


@signed_in
def plan(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = rotation_to_change(request.member, campaign_id)
    form = PlanForm(request.POST or request.GET)
    if form.is_valid() and request.method == "POST":
        with refusals_to(form):
            scheduling.schedule_rotation(rotation.campaign, actor=request.member, **form.cleaned_data)
            messages.success(
                request, str(_("The rotation is booked, and the vendor has been notified of its schedule."))
            )
            return redirect(rotation)
    bench, start = bench_of(rotation.order.lab), form.cleaned_data.get("start")
    brands_per_week = form.cleaned_data.get("brands_per_week", 1)
    try:
        weeks = plan_rotation(bench, brands_per_week)
    except Shortage as shortage:
        return campaign_page(request, rotation, "plan", form=form, shortages=shortage.reasons)
    free = bookings.first_free_start(rotation, weeks, ignoring=rotation.weeks.all())
    if start and not form.errors:
        with refusals_to(form):
            bookings.require_bookable(rotation, start)
    start = start if start and not form.errors else free
    proposal = _proposal(rotation, bench, weeks, start)
    return campaign_page(request, rotation, "plan", form=form, free=free, brands_per_week=brands_per_week, **proposal)


def _proposal(rotation: Rotation, bench: Bench, weeks: Sequence[Sequence[Fitting]], start: date) -> dict[str, Any]:
    holidays = Holidays(rotation.order.lab)
    lines = [
        {
            "monday": monday,
            "brands": brands_of(fittings),
            "modules": len(fittings),
            "holidays": holidays.in_week(monday),
            "taken": bookings.is_taken(rotation, monday, fittings),
        }
        for index, fittings in enumerate(weeks)
        for monday in [start + index * WEEK]
    ]
    met = {each.combination: number for number, fittings in enumerate(weeks, 1) for each in fittings}
    grid = [
        (" ".join(fan), [met[Combination(model, *fan)] for model in bench.meter_models]) for fan in bench.fan_models
    ]
    return {
        "start": start,
        "weeks": lines,
        "taken": any(line["taken"] for line in lines),
        "meter_models": bench.meter_models,
        "grid": grid,
        "combinations": len(met),
    }


def _warn_of_holidays(request: MemberRequest, rotation: Rotation) -> None:
    holidays, warning = Holidays(rotation.order.lab), _("{day} is a public holiday: {name}.")
    for week in rotation.weeks.filter(confirmed_at=None):
        for day, name in holidays.in_week(week.monday):
            messages.warning(request, str(warning.of(day=day, name=name)))


@signed_in
def move(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = week_to_change(request.member, week_id)

    def act(**change: Any) -> None:
        scheduling.move_week(week, actor=request.member, **change)
        _warn_of_holidays(request, week.rotation)

    free = bookings.first_free_start(week.rotation, [week.fittings])
    explanation = _(
        "This moves the week of {monday}. The first free Monday is {free}. To reorder the rotation, choose the Monday "
        "of another of its weeks: the two change places."
    )
    return step_page(
        request,
        week.rotation,
        MoveForm(*posted(request), overdue=scheduling.installation_is_overdue(week.rotation), initial={"monday": free}),
        act,
        title=_("Move the week"),
        explanation=explanation.of(monday=week.monday, free=free),
        back=week.rotation.get_absolute_url(),
    )


@signed_in
def postpone(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = week_to_change(request.member, week_id)

    def act(**change: Any) -> None:
        scheduling.postpone(week, actor=request.member, **change)
        _warn_of_holidays(request, week.rotation)

    return step_page(
        request,
        week.rotation,
        PostponeForm(*posted(request), overdue=scheduling.installation_is_overdue(week.rotation)),
        act,
        title=_("Postpone"),
        explanation=_("This puts off the week of {monday}, and every week after it.").of(monday=week.monday),
        back=week.rotation.get_absolute_url(),
    )


@signed_in
def cancel(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = week_to_change(request.member, week_id)
    return step_page(
        request,
        week.rotation,
        ReasonForm(*posted(request)),
        lambda reason: follow_ups.cancel_follow_up(week, actor=request.member, reason=reason),
        title=_("Cancel the week"),
        is_final=True,
        explanation=_("This frees the bench in the week of {monday}.").of(monday=week.monday),
        back=week.rotation.get_absolute_url(),
    )


@signed_in
def forfeit(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = rotation_to_change(request.member, campaign_id)
    return step_page(
        request,
        rotation,
        ReasonForm(*posted(request)),
        lambda reason: fitting.forfeit_installation(rotation, actor=request.member, reason=reason),
        title=_("Record the forfeit"),
        is_final=True,
        explanation=_(
            "This ends the work order and frees its weeks. The fee stays due, and the vendor must apply again."
        ),
        back=rotation.order.get_absolute_url(),
    )
