"""The page that shows what a new version of the plan makes of a campaign, and moves it there."""

from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from certification.access import get_order, require_role
from certification.models import TESTERS
from certification.pages import MemberRequest, order_page, refusals_as_messages, signed_in
from certification.refusal import Refused
from certification.services.moving import move_campaign, plan_move


@signed_in
def move(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    require_role(request.member, order, *TESTERS)
    if (campaign := order.campaign) is None:
        raise Http404
    if not campaign.is_outdated:
        return redirect(order)
    if request.method == "POST":
        with refusals_as_messages(request):
            move_campaign(campaign, actor=request.member, seen=request.POST.get("seen", ""))
            moved = gettext("The campaign goes on under version %(version)s of its plan.")
            messages.success(request, moved % {"version": campaign.plan_version})
            return redirect(order)
        return redirect(request.path)
    try:
        planned, hindrance = plan_move(campaign), None
    except Refused as refusal:
        planned, hindrance = None, refusal.reason
    context = {"campaign": campaign, "move": planned, "hindrance": hindrance}
    return order_page(request, order, "certification/orders/move.html", tab="move", **context)
