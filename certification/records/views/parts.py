"""What the review page and the record page both show."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from certification.checks import Outcome
from certification.models import Campaign
from certification.pages import MemberRequest
from certification.records.models import Job
from certification.services.campaigns import verdicts_by_item
from certification.verdicts import Verdict


def linked_outcomes(campaign: Campaign, outcomes: Iterable[Outcome], *, linked: bool = True) -> list[dict[str, Any]]:
    """A check's link is resolved when it is followed, since a scheme may need many queries for each."""
    follow = reverse("records:evidence", args=[campaign.order_id])
    rows, ever_failed = [], {key for key, verdicts in verdicts_by_item(campaign).items() if Verdict.FAIL in verdicts}
    for outcome in outcomes:
        path = campaign.order.scheme.outcome_path(campaign, outcome) if linked else None
        links = [path and f"{follow}?{urlencode({'outcome': outcome.id, 'check': each.id})}" for each in outcome.checks]
        checks = list(zip(outcome.checks, links, strict=True))
        failed_before = outcome.id in ever_failed and outcome.verdict is not Verdict.FAIL
        rows.append({"outcome": outcome, "path": path, "checks": checks, "failed_before": failed_before})
    return rows


def job_progress(request: MemberRequest, job: Job | None) -> HttpResponse:
    if job is None or not job.is_unfinished:
        return HttpResponseClientRefresh()
    return render(request, "records/parts/progress.html", {"job": job, "source": request.path})
