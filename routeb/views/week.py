"""A week's page, and the way from it down to a module's minutes."""

import tempfile
import zipfile
from collections import Counter
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse
from django.urls import reverse
from django.utils import timezone

from certification.models import Member
from certification.pages import MemberRequest, download, paged, signed_in
from certification.refusal import Refused
from certification.text import Text, _
from certification.verdicts import Verdict
from routeb import charts, weeks
from routeb.access import get_evidence, get_week
from routeb.judging.answers import Summary
from routeb.judging.campaign import TITLES
from routeb.judging.terms import CUT_TEST, READING_TEST, Terms
from routeb.models import Score, Week
from routeb.presenting import STATES, ModuleLine, ShownWeek, hour_start
from routeb.views.frames import campaign_page

_AFTER_THE_CUT = {"correct": _("Correct"), "fresh": _("Correct and fresh"), "received": _("Received")}
_FINDINGS_SHOWN = 5


@signed_in
def overview(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week, member = get_week(request.member, week_id), request.member
    terms, shown = weeks.terms_of(week), ShownWeek.of(week, member.is_vendor)
    is_over = bool(week.confirmed_at) and weeks.is_over(week, terms)
    return campaign_page(
        request,
        week.rotation,
        "week",
        week=week,
        terms=terms,
        is_blind=weeks.is_blind(week, member),
        is_over=is_over,
        is_stale=is_over and week.campaign.is_open and not weeks.current_score(week),
        is_behind=bool(week.confirmed_at) and not is_over and not weeks.has_running_score(week),
        has_cut=CUT_TEST in week.tests,
        downtime=_downtime(week, terms) if week.confirmed_at and not member.is_vendor else [],
        reference_notes=[] if member.is_vendor else _reference_notes(week, terms),
        scores=_scores(week) if weeks.is_revealed(week) else [],
        **(_figures(shown, terms) if shown else {}),
    )


def _downtime(week: Week, terms: Terms) -> list[tuple[datetime, datetime, str]]:
    return [(*gap, weeks.downtime_subject(gap)) for gap in weeks.open_downtime(week, terms)]


def _reference_notes(week: Week, terms: Terms) -> list[Text]:
    """A mistyped meter id would otherwise show only as a row of unverified minutes."""
    from routeb.inputs import reference_files
    from routeb.judging.reference import Reference

    files, bench = reference_files(week), [meter.id for meter in week.rotation.bench.meters]
    return Reference.of(files, bench).coverage_notes(terms.meters) if files else []


def _scores(week: Week) -> list[tuple[Score, list[Any]]]:
    summaries = [(score, Summary.load(score.summary)) for score in week.scores.order_by("-number")]
    return [(score, [(test, summary.verdict(test)) for test in summary.tests]) for score, summary in summaries]


def _figures(shown: ShownWeek, terms: Terms) -> dict[str, Any]:
    week, modules, findings = shown.week, shown.modules, shown.document["findings"]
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


def _test_figures(shown: ShownWeek, test: str, terms: Terms) -> dict[str, Any]:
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
        "title": TITLES[test],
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


def line_path(week: Week, file: str, line: int | None) -> str:
    from routeb.inputs import upload_id

    place = {"query": {"line": line}, "fragment": f"line-{line}"} if line else {}
    return reverse("routeb:upload", args=[week.rotation_id, upload_id(file)], **place)  # type: ignore[arg-type]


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
    shown = ShownWeek.of(week, request.member.is_vendor)
    everything = shown.document["findings"] if shown else []
    page = paged(request, [each for each in everything if not rule or each["rule"] == rule])
    rules = Counter(each["rule"] for each in everything).most_common()
    return campaign_page(
        request, week.rotation, "findings", week=week, page=page, findings=_linked(week, page), rules=rules
    )


@signed_in
def module(request: MemberRequest, week_id: UUID) -> HttpResponse:
    from routeb.inputs import load_week
    from routeb.judging import details

    week, meter = get_week(request.member, week_id), request.GET.get("meter", "")
    shown = ShownWeek.of(week, request.member.is_vendor)
    line = next((each for each in shown.modules if each.meter == meter), None) if shown else None
    if shown is None or line is None:
        raise Http404
    blind = shown.is_blind
    evidence = load_week(week, weeks.terms_of(week, shown.as_of), blind, captures=False)
    hour = _chosen_hour(request.GET.get("hour", ""), line.shades)
    start, labels = hour_start(week, hour), charts.legend(STATES, blind) | _AFTER_THE_CUT

    def described(minutes: list[details.MinuteDetail]) -> list[tuple[Any, Any, str | None]]:
        return [(each, labels[each.state], each.file and line_path(week, each.file, each.line)) for each in minutes]

    context: dict[str, Any] = {}
    if READING_TEST in week.tests:
        context = {
            "minutes": described(details.minute_details(evidence, meter, start, start + timedelta(hours=1), blind)),
            "charts": charts.register_charts(week, details.chart(evidence, meter, blind)),
            "ticks": charts.day_ticks(week),
            "hours": [(each, hour_start(week, each), shade, labels[shade]) for each, shade in enumerate(line.shades)],
        }
    return campaign_page(
        request,
        week.rotation,
        "module",
        week=week,
        module=line,
        is_blind=blind,
        hour=hour,
        start=start,
        legend=charts.legend(STATES, blind),
        has_cut=CUT_TEST in week.tests,
        after_cut=described(details.cut_details(evidence, meter, blind)),
        flags=[(group, message) for group in shown.flags for subject, message, _a in group.cases if subject == meter],
        **context,
    )


def _chosen_hour(typed: str, shades: list[str]) -> int:
    """The one asked for, or else the first of the worst."""
    if typed in map(str, range(len(shades))):
        return int(typed)
    return next(
        (shades.index(shade) for shade in ("wrong", "missing", "unverified", "gaps", "late") if shade in shades), 0
    )


@signed_in
def earlier_score(request: MemberRequest, score_id: UUID) -> HttpResponse:
    score = get_evidence(request.member, Score, score_id)
    week = get_week(request.member, score.week_id)
    if weeks.is_blind(week, request.member):
        raise Http404
    shown = ShownWeek(week, weeks.score_document(score), Summary.load(score.summary))
    context: dict[str, Any] = {
        "modules": shown.modules,
        "has_reading": READING_TEST in week.tests,
        "has_cut": CUT_TEST in week.tests,
    }
    return campaign_page(request, week.rotation, "score", week=week, score=score, shown=shown, **context)


@signed_in
def export_folder(request: MemberRequest, week_id: UUID) -> FileResponse:
    return folder_download(get_week(request.member, week_id), request.member)


def folder_download(week: Week, member: Member) -> FileResponse:
    from routeb.inputs import folder_files

    if not week.confirmed_at:
        raise Refused(_("This week has not been fitted yet."))
    is_revealed, name = weeks.is_revealed(week), f"{week.order.number}-{week.monday}"
    terms = weeks.terms_of(week, None if is_revealed else timezone.now())
    content = tempfile.TemporaryFile()  # noqa: SIM115 - The response closes it.
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, data in folder_files(week, terms, blind=member.is_vendor and not is_revealed):
            archive.writestr(f"{name}/{path}", data)
    content.seek(0)
    return download(content, f"{name}.zip", "application/zip")
