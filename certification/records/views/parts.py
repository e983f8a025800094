"""What the review page and the record page both show."""

from collections.abc import Iterable
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from certification.checks import Outcome
from certification.models import Campaign
from certification.pages import MemberRequest
from certification.records.models import Job


def linked_outcomes(campaign: Campaign, outcomes: Iterable[Outcome], *, linked: bool = True) -> list[dict[str, Any]]:
    def path(*subject: Any) -> str | None:
        return campaign.order.scheme.outcome_path(campaign, *subject) if linked else None

    return [
        {"outcome": each, "path": path(each), "checks": [(check, path(each, check)) for check in each.checks]}
        for each in outcomes
    ]


def job_progress(request: MemberRequest, job: Job | None) -> HttpResponse:
    if job is None or not job.is_unfinished:
        return HttpResponseClientRefresh()
    return render(request, "records/parts/progress.html", {"job": job, "source": request.path})
