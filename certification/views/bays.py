"""A lab's bays, and booking a work order into one."""

from datetime import datetime, time, timedelta
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from certification.access import get_order, lab_of, one_or_404, require_role
from certification.forms import BayForm, BookingForm
from certification.models import TESTERS, Bay
from certification.pages import MemberRequest, lab_page, order_page, post_only, posted, refusals_to, signed_in
from certification.services import bays
from certification.text import _

COMING_SHOWN = 30


@signed_in
def bay_list(request: MemberRequest) -> HttpResponse:
    lab = lab_of(request.member)
    form = BayForm(*posted(request), instance=Bay(lab=lab))
    del form.fields["is_retired"]
    if form.is_valid():
        with refusals_to(form):
            bays.save_bay(form.instance, actor=request.member)
            return redirect("bays")
    listed = Bay.objects.filter(lab=lab).order_by("is_retired", "name").prefetch_related("instruments")
    return lab_page(request, "bays", tab="bays", form=form, bays=listed)


@signed_in
def edit(request: MemberRequest, bay_id: UUID) -> HttpResponse:
    bay = one_or_404(Bay.objects.filter(lab=request.member.organisation), pk=bay_id)
    require_role(request.member, bay.lab, *TESTERS)
    form = BayForm(*posted(request), instance=bay)
    if form.is_valid():
        with refusals_to(form):
            bays.save_bay(bay, actor=request.member)
            return redirect("bays")
    return lab_page(request, "step", tab="bays", form=form, title=_("Bay"), back="bays")


@signed_in
def book(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    require_role(request.member, order, *TESTERS)
    tomorrow = timezone.localdate() + timedelta(days=1)
    hours = {"starts_at": datetime.combine(tomorrow, time(9)), "ends_at": datetime.combine(tomorrow, time(17))}
    form = BookingForm(*posted(request), lab=order.lab, initial=hours)
    if form.is_valid():
        with refusals_to(form):
            bays.book_bay(order, actor=request.member, **form.cleaned_data)
            return redirect(order)
    coming = bays.visible_bookings(request.member).filter(ends_at__gt=timezone.now())[:COMING_SHOWN]
    context = {"form": form, "coming": coming, "has_bays": bays.bays_of(order.lab).exists()}
    return order_page(request, order, "certification/orders/book.html", tab="overview", **context)


@signed_in
@post_only
def cancel(request: MemberRequest, booking_id: UUID) -> HttpResponse:
    booking = one_or_404(bays.visible_bookings(request.member), pk=booking_id)
    bays.cancel_booking(booking, actor=request.member)
    return redirect(booking.order)
