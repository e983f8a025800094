"""A campaign's own page, with its retests and rulings."""

from typing import Any
from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode

from certification.access import sees_as_vendor
from certification.models import Progress
from certification.pages import MemberRequest, posted, signed_in
from certification.pages.spreadsheets import workbook_download
from certification.text import _
from routeb.access import get_rotation, rotation_to_change
from routeb.campaigns import follow_ups
from routeb.campaigns.bookings import first_free_start
from routeb.campaigns.export import result_sheets
from routeb.campaigns.links import ItemPages
from routeb.campaigns.scheduling import installation_is_overdue
from routeb.campaigns.standing import all_blockers, tally_of
from routeb.forms.campaign import FollowUpForm, RulingForm
from routeb.judging.answers import Summary
from routeb.judging.bench import Combination
from routeb.judging.campaign import Item, State, Tally
from routeb.judging.terms import TESTS
from routeb.models import Rotation, Week
from routeb.views.frames import campaign_page, step_page

# How a state looks, and its word in a cell of the grid.
_CELLS = {
    State.FAILED: ("fail", _("Failed")),
    State.EXCUSED: ("skipped", _("Excused")),
    State.AWAITING_RULING: ("fail", _("Ruling due")),
    State.AWAITING_RETEST: ("fail", _("Retest due")),
    State.UNSETTLED: ("incomplete", _("Unsettled")),
    State.UNTESTED: ("", _("To come")),
    State.PASSED_ON_RETEST: ("pass", _("Pass on retest")),
    State.PASSED: ("pass", _("Pass")),
}


@signed_in
def overview(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    tally, all_weeks = tally_of(rotation), list(rotation.weeks.all())
    pages = ItemPages(all_weeks)
    running = rotation.campaign.progress == Progress.RUNNING
    return campaign_page(
        request,
        rotation,
        "campaign",
        weeks=[_week_line(week) for week in all_weeks],
        tests=TESTS,
        verdict=tally.verdict,
        meter_models=rotation.bench.meter_models,
        grid=_grid(rotation, tally, pages),
        troubled=[_item_line(rotation, item, pages) for item in tally.items if item.is_troubled],
        proposals=follow_ups.propose_follow_ups(rotation, tally) if running else [],
        blockers=all_blockers(rotation) if running and not sees_as_vendor(request.member, rotation.order) else (),
        overdue=installation_is_overdue(rotation),
    )


def _week_line(week: Week) -> dict[str, Any]:
    score = week.scores.last()
    summary = Summary.load(score.summary) if score else None
    verdicts = [summary.verdict(test) if summary and test in summary.tests else None for test in TESTS]
    return {"week": week, "scored": bool(score), "verdicts": verdicts, "begun": week.start <= timezone.now()}


def _grid(rotation: Rotation, tally: Tally, pages: ItemPages) -> list[tuple[str, list[dict[str, Any]]]]:
    def cell(combination: Combination) -> dict[str, Any]:
        state = tally.state_of(combination)
        item = next(item for item in tally.of(combination) if item.state is state)
        tone, word = _CELLS[state]
        return {"tone": tone, "word": word, "name": combination, "path": pages.of(item)}

    bench = rotation.bench
    return [
        (" ".join(fan), [cell(Combination(model, *fan)) for model in bench.meter_models]) for fan in bench.fan_models
    ]


def _item_line(rotation: Rotation, item: Item, pages: ItemPages) -> dict[str, Any]:
    may_rule = item.state_by_attempts is State.AWAITING_RULING
    ruling = f"{reverse('routeb:ruling', args=[rotation.pk])}?{urlencode({'subject': item.subject}, doseq=True)}"
    return {
        "item": item,
        "tone": _CELLS[item.state][0],
        "notes": item.check().notes,
        "path": pages.of(item),
        "ruling_path": ruling if may_rule else None,
    }


@signed_in
def book_follow_up(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation, brand = rotation_to_change(request.member, campaign_id), request.GET.get("brand", "")
    proposal = next((each for each in follow_ups.propose_follow_ups(rotation) if brand in each.brands), None)
    if proposal is None:
        raise Http404
    explanation = _("{tests} with {combinations}. The date offered is the first on which the bench is free.")
    combinations = [str(fitting.combination) for fitting in proposal.fittings]
    return step_page(
        request,
        rotation,
        FollowUpForm(*posted(request), initial={"monday": first_free_start(rotation, [proposal.fittings])}),
        lambda monday: follow_ups.schedule_follow_up(rotation.campaign, brand, actor=request.member, monday=monday),
        title=_("Book the retest") if proposal.kind == Week.Kind.RETEST else _("Book the repeat"),
        explanation=explanation.of(tests=proposal.tests, combinations=combinations),
        back=rotation.get_absolute_url(),
    )


@signed_in
def record_ruling(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation, subject = rotation_to_change(request.member, campaign_id), request.GET.getlist("subject")
    if not (items := tally_of(rotation).of(subject)):
        raise Http404
    explanation = _("{item} failed twice. The device's fault fails the campaign; another party's excuses this item.")
    return step_page(
        request,
        rotation,
        RulingForm(*posted(request), initial={"held_on": timezone.localdate()}),
        lambda **ruling: follow_ups.record_ruling(rotation.campaign, subject, actor=request.member, **ruling),
        title=_("Record the ruling"),
        explanation=explanation.of(item=items[0].name),
        back=rotation.get_absolute_url(),
    )


@signed_in
def export_results(request: MemberRequest, campaign_id: UUID) -> FileResponse:
    rotation = get_rotation(request.member, campaign_id)
    sheets = result_sheets(rotation, sees_as_vendor(request.member, rotation.order))
    return workbook_download(sheets, f"{rotation.order.number}-results.xlsx")
