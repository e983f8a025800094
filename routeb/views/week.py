"""A week's page, its findings and its earlier scores."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.core.paginator import Page
from django.http import FileResponse, Http404, HttpResponse

from certification.access import sees_as_vendor
from certification.pages import MemberRequest, paged, signed_in
from certification.verdicts import Verdict
from routeb import weeks
from routeb.access import get_evidence, get_week
from routeb.judging.answers import Summary
from routeb.judging.terms import CUT_TEST, READING_TEST, TEST_TITLES, WeekTerms
from routeb.models import Delivery, Score, Week
from routeb.scores import charts
from routeb.scores.coverage import Coverage
from routeb.scores.deliveries import awaits_deliveries
from routeb.scores.shown import STATES, ModuleLine, ShownWeek, line_path
from routeb.scores.stored import current_score, has_running_score, score_document
from routeb.views.frames import campaign_page
from routeb.weeks import downtime_subject, open_downtime

_FINDINGS_SHOWN = 5
_FILES_SHOWN = 3
MODULES_PER_PAGE = 120


@signed_in
def overview(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week, member = get_week(request.member, week_id), request.member
    as_vendor = sees_as_vendor(member, week.order)
    terms, shown = weeks.terms_of(week), ShownWeek.of(week, as_vendor)
    is_over = bool(week.confirmed_at) and weeks.is_over(week, terms)
    return campaign_page(
        request,
        week.rotation,
        "week",
        week=week,
        terms=terms,
        as_vendor=as_vendor,
        is_blind=weeks.is_blind(week, member),
        is_over=is_over,
        is_stale=is_over and week.campaign.is_open and not current_score(week),
        is_behind=bool(week.confirmed_at) and not is_over and not has_running_score(week),
        has_cut=CUT_TEST in week.tests,
        downtime=_downtime(week, terms) if week.confirmed_at and not as_vendor else [],
        awaits_files=is_over and week.campaign.is_open and not week.scores.exists() and awaits_deliveries(week, terms),
        references=_files(week, "reference", as_vendor),
        captures=_files(week, "capture", as_vendor),
        reference_notes=[] if as_vendor else Coverage.of(week).notes,
        coverage=None if weeks.is_blind(week, member) else charts.coverage_chart(week, terms),
        scores=_scores(week) if weeks.is_revealed(week) else [],
        **(_figures(request, shown, terms) if shown else {}),
    )


def _downtime(week: Week, terms: WeekTerms) -> list[tuple[datetime, datetime, str]]:
    return [(*gap, downtime_subject(gap)) for gap in open_downtime(week, terms)]


def _files_of(week: Week, kind: str) -> Any:
    return (week.captures if kind == "capture" else week.reference_files).order_by("-added_at", "-id")


def _files(week: Week, kind: str, as_vendor: bool) -> dict[str, Any]:
    """The latest few. A capture that blocks signing is always among them."""
    files = _files_of(week, kind)
    unreadable = files.filter(withdrawn_at=None, problem__isnull=False) if kind == "capture" else []
    delivered = Delivery.objects.filter(upload__box__lab=week.order.lab, is_capture=kind == "capture")
    refused = delivered.filter(problem__isnull=False, upload__received_at__range=(week.at(0, 0), week.at(7, 0)))
    return {
        "kind": kind,
        "latest": list(dict.fromkeys([*unreadable[:_FILES_SHOWN], *files[:_FILES_SHOWN]])),
        "count": files.count(),
        "refused": 0 if as_vendor else refused.count(),
    }


@signed_in
def files(request: MemberRequest, week_id: UUID, kind: str) -> HttpResponse:
    week = get_week(request.member, week_id)
    if kind not in ("capture", "reference") or (kind == "reference" and weeks.is_blind(week, request.member)):
        raise Http404
    page, as_vendor = paged(request, _files_of(week, kind)), sees_as_vendor(request.member, week.order)
    return campaign_page(request, week.rotation, "files", week=week, kind=kind, page=page, as_vendor=as_vendor)


def _scores(week: Week) -> list[tuple[Score, list[Any]]]:
    summaries = [(score, Summary.load(score.summary)) for score in week.scores.order_by("-number")]
    return [(score, [(test, summary.verdict(test)) for test in summary.tests]) for score, summary in summaries]


def _modules_page(request: MemberRequest, shown: ShownWeek) -> Page:
    """In the bench's order. Where that takes several pages, those in trouble come first, so that none is overlooked."""
    modules, tests = shown.modules, shown.week.tests
    if len(modules) > MODULES_PER_PAGE:
        modules = sorted(modules, key=lambda module: not any(_is_troubled(shown, test, module) for test in tests))
    return paged(request, modules, MODULES_PER_PAGE)


def _figures(request: MemberRequest, shown: ShownWeek, terms: WeekTerms) -> dict[str, Any]:
    week, modules, findings = shown.week, _modules_page(request, shown), shown.document["findings"]
    has_reading = READING_TEST in week.tests
    return {
        "shown": shown,
        "modules": modules,
        "has_reading": has_reading,
        "tests": [_test_figures(shown, test, terms) for test in week.tests],
        "heat_map": charts.heat_map(week, modules, charts.legend(STATES, shown.is_blind)) if has_reading else None,
        "legend": charts.legend(STATES, shown.is_blind),
        "flags": shown.flags,
        "findings": _linked(week, _worst_and_latest(findings)),
        "finding_count": len(findings),
    }


def _worst_and_latest(findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(findings, key=lambda each: each["unreadable"])[-_FINDINGS_SHOWN:][::-1]


def _test_figures(shown: ShownWeek, test: str, terms: WeekTerms) -> dict[str, Any]:
    scored, limit = shown.test(test), terms.policy.packet_limit
    if test == READING_TEST:
        chart = charts.packet_chart(scored["packets_by_hour"], limit, terms.start, timedelta(hours=1))
    else:
        start = datetime.fromisoformat(scored["start"]).replace(second=0) if scored["start"] else terms.end
        chart = charts.packet_chart(scored["packets_by_minute"], limit, start, timedelta(minutes=1))
    verdicts = [shown.verdict(test, meter) for meter in scored["meters"]]
    return {
        **scored,
        "id": test,
        "title": TEST_TITLES[test],
        "verdict": shown.verdict(test),
        "deadline": scored["deadline"] and datetime.fromisoformat(scored["deadline"]),
        "passed": verdicts.count(Verdict.PASS),
        "in_reach": sum(module["reachable"] for module in scored["meters"].values()) if test == READING_TEST else None,
        "heard": sum(bool(module.get("rows")) for module in scored["meters"].values()),
        "troubled": [module for module in shown.modules if _is_troubled(shown, test, module)],
        "chart": chart,
        "is_reading": test == READING_TEST,
    }


def _is_troubled(shown: ShownWeek, test: str, module: ModuleLine) -> bool:
    if verdict := shown.verdict(test, module.meter):
        return verdict is Verdict.FAIL
    return test == READING_TEST and not module.reading["reachable"]


def _linked(week: Week, findings: Any) -> list[dict[str, Any]]:
    return [
        {
            **each,
            "path": line_path(week, each["file"], each["line"]),
            "name": each["file"].rpartition("/")[2].partition("_")[2],
        }
        for each in findings
    ]


@signed_in
def findings(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week, rule = get_week(request.member, week_id), request.GET.get("rule")
    shown = ShownWeek.of(week, sees_as_vendor(request.member, week.order))
    everything = shown.document["findings"] if shown else []
    page = paged(request, [each for each in everything if not rule or each["rule"] == rule])
    rules = Counter(each["rule"] for each in everything).most_common()
    return campaign_page(
        request, week.rotation, "findings", week=week, page=page, findings=_linked(week, page), rules=rules
    )


@signed_in
def earlier_score(request: MemberRequest, score_id: UUID) -> HttpResponse:
    score = get_evidence(request.member, Score, score_id)
    week = get_week(request.member, score.week_id)
    if weeks.is_blind(week, request.member):
        raise Http404
    shown = ShownWeek(week, score_document(score), Summary.load(score.summary))
    context: dict[str, Any] = {
        "modules": _modules_page(request, shown),
        "has_reading": READING_TEST in week.tests,
        "has_cut": CUT_TEST in week.tests,
    }
    return campaign_page(request, week.rotation, "score", week=week, score=score, shown=shown, **context)


@signed_in
def export_folder(request: MemberRequest, week_id: UUID) -> FileResponse:
    from routeb.evidence.folders import folder_download

    return folder_download(get_week(request.member, week_id), request.member)
