"""A charger's runs, where the next one is started, and for the official charger the results that count."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from certification.checks import Outcome
from certification.models import Bay, Campaign
from certification.pages import MemberRequest, order_page, paged, post_only, posted, refusals_to, signed_in
from certification.refusal import Refused
from certification.services.bays import bays_of, nearest_booking
from certification.services.campaigns import failed_and_not_passed
from certification.verdicts import Verdict
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.forms.runs import AddressForm, RunForm
from ocpp_gateway.models import Attempt, Charger, Purpose
from ocpp_gateway.plans.model import Need
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.runs.addresses import address_flags, confirm_address
from ocpp_gateway.runs.comparing import grid, not_passed, runs_to_compare
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.standing import attempt_behind, attempts_by_case
from ocpp_gateway.runs.starting import hindrance_to_running, start_run
from ocpp_gateway.runs.terms import bare_terms, present_terms
from ocpp_gateway.services.chargers import get_charger, get_charger_order, may_operate, require_operator

RUNS_PER_PAGE = 10
RUNS_COMPARED = 7


@dataclass(frozen=True)
class Item:
    outcome: Outcome
    attempt: Attempt | None  # The one that counts.
    number: int


@signed_in
def runs_page(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    member = request.member
    charger = get_charger(member, order_id, purpose)
    campaign = charger.order.campaign if charger.is_official else None
    booking = nearest_booking(charger.order) if campaign and member.is_tester else None
    bay = booking.bay if booking else None
    terms = _terms(charger, campaign)
    form = _form(request, charger, campaign, bay, terms)
    if request.method == "POST":
        require_operator(member, charger)
    if form.is_valid():
        with refusals_to(form):
            return redirect(start_run(charger, actor=member, **form.cleaned_data))
        campaign = campaign and charger.order.campaign  # As it is after the refusal's rollback.
    return order_page(
        request,
        charger.order,
        "ocpp_gateway/runs/runs.html",
        tab=f"runs-{purpose}",
        charger=charger,
        form=form,
        risky=[id for id, it in plan_of(terms).cases.items() if Need.WAY_BACK in it.needs and not it.exemption(terms)],
        bay=bay,
        lacks_bay=campaign and member.is_tester and not bay and bays_of(member.organisation).exists(),
        may_operate=may_operate(member, charger),
        hindrance=hindrance_to_running(charger),
        in_progress=charger.runs.filter(ended_at=None).first(),
        page=paged(request, charger.runs.select_related("started_by__user", "campaign").reverse(), RUNS_PER_PAGE),
        **(_results(campaign) if campaign and campaign.started_at else {}),
    )


@signed_in
def compare(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_charger_order(request.member, order_id)
    every = runs_to_compare(request.member, order)
    page = paged(request, every, RUNS_COMPARED)
    runs = list(page)[::-1]
    rows = [row for row in grid(every, runs) if row.has_changed or not request.GET.get("changed")]
    return order_page(request, order, "ocpp_gateway/runs/compare.html", tab="", runs=runs, rows=rows, page=page)


@signed_in
@post_only
def answer_flag(request: MemberRequest, order_id: UUID) -> HttpResponse:
    campaign, form = get_charger_order(request.member, order_id).campaign, AddressForm(request.POST)
    if campaign is None or not form.is_valid():
        raise Http404
    confirm_address(campaign, actor=request.member, **form.cleaned_data)
    return redirect("chargers:runs", order_id, Purpose.OFFICIAL)


def _terms(charger: Charger, campaign: Campaign | None) -> Terms:
    if campaign and campaign.terms:
        return Frozen.load(campaign.terms).terms
    with suppress(Refused):  # Starting says what is wrong.
        return present_terms(charger.order)
    return bare_terms(charger.order)


def _form(
    request: MemberRequest, charger: Charger, campaign: Campaign | None, bay: Bay | None, terms: Terms
) -> RunForm:
    order, without = charger.order, set[str]()
    if not request.member.is_tester or (bay and bay.rig_url):
        without.add("rig_url")
    if charger.is_official and not order.lab.is_demonstration:
        without.add("timings")
    if not (campaign and failed_and_not_passed(campaign)):
        without.add("reason")
    initial = {
        "cases": request.GET.get("case"),
        "timings": "official" if charger.is_official else "rehearsal",
        "rig_url": charger.runs.values_list("rig_url", flat=True).last(),
    }
    # A new campaign, or a new order, begins with what did not pass in those before it.
    runs = runs_to_compare(request.member, order)
    open_cases = not_passed(runs.exclude(campaign=None) if charger.is_official else runs)
    return RunForm(*posted(request), plan=plan_of(terms), without=without, not_passed=open_cases, initial=initial)


def _results(campaign: Campaign) -> dict[str, Any]:
    standing = campaign.order.scheme.standing(campaign)
    attempts = attempts_by_case(campaign)
    items = {}
    for outcome in standing.outcomes:
        own = attempts[outcome.id]
        counting = attempt_behind(own, outcome)
        items[outcome.id] = Item(outcome, counting, own.index(counting) + 1 if counting else 0)
    plan = plan_of(terms := Frozen.load(campaign.terms).terms)
    groups = [
        (group.title, verdict if plan.by_profile else None, [items[case.id] for case in group.cases])
        for group, verdict in plan.group_verdicts(terms, standing.outcomes)
    ]
    tally = [(verdict, sum(each.verdict is verdict for each in standing.outcomes)) for verdict in Verdict]
    return {"standing": standing, "groups": groups, "tally": tally, "flags": address_flags(campaign)}
