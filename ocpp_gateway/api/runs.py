from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from ninja import Field, Schema

from certification.api.routing import Routes, may_answer, paged
from certification.api.shapes import Result
from certification.api.values import Input, Switch, text
from certification.checks import Outcome
from certification.pages import MemberRequest
from certification.refusal import Refused
from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway import models
from ocpp_gateway.plans.revision_file import RevisionFile, revision_file
from ocpp_gateway.runs import access, starting
from ocpp_gateway.runs.terms import revision_for
from ocpp_gateway.services.chargers import get_charger, get_charger_order
from ocpp_gateway.views.run import report_download

router = Routes("Runs")

Timings = Literal["official", "rehearsal"]


class Run(Schema):
    """Cases of a plan, run on one charger. It is over once `ended_at` is set."""

    id: UUID
    number: int
    work_order_id: UUID = Field(alias="charger.order_id")
    purpose: models.Purpose = Field(alias="charger.purpose")
    campaign_id: UUID | None = Field(description="Null for a rehearsal, which never counts.")
    timings: Timings = Field(alias="terms.timings")
    is_simulated: bool
    firmware: str = Field(description="As the charger reported it, or else as it was declared.")
    cases: list[str] = Field(description="In the order of running.")
    current_case: str = Field(alias="case")
    is_asking: bool = Field(description="Whether a prompt waits for the operator on the run's page.")
    reason: str
    verdict: Verdict | None = Field(description="Of its own cases. Null until it has ended.")
    started_at: datetime
    cancelled_at: datetime | None
    ended_at: datetime | None
    first_position: int = Field(description="Where it begins in the charger's trace.")
    last_position: int | None

    @staticmethod
    def resolve_verdict(run: models.Run) -> str | None:
        return run.verdict or None


class NewRun(Input):
    purpose: models.Purpose
    cases: list[Annotated[str, text(40, 1)]] = Field(
        [], max_length=500, description="Ids of cases or groups. With none, the whole plan."
    )
    timings: Timings | None = Field(None, description="By default, the same as the purpose.")
    attended: Switch = Field(False, description="Whether someone will answer prompts on the run's page.")
    rig_url: Annotated[str, text(200)] = Field(
        "", description="The EV rig's address, if not the bay's. Only for staff."
    )
    reason: Annotated[str, text(2000)] = Field("", description="Why a case that failed officially is run again.")


@router.post("/work-orders/{id}/runs", response={201: Run})
def start_run(request: MemberRequest, id: UUID, wanted: NewRun) -> models.Run:
    """Start a run on a connected charger.

    A vendor may rehearse from the draft on. Only staff start official runs, and the first one starts the campaign.
    """
    charger = get_charger(request.member, id, wanted.purpose)
    choices = wanted.model_dump(include={"cases", "attended", "rig_url", "reason"})
    return starting.start_run(charger, actor=request.member, timings=wanted.timings or wanted.purpose.value, **choices)


@router.get("/runs", response=list[Run])
@paged
def list_runs(request: MemberRequest, work_order_id: UUID | None = None) -> QuerySet[models.Run]:
    """Your runs, newest first."""
    runs = access.visible_runs(request.member).select_related(None).select_related("charger")
    return (runs.filter(charger__order=work_order_id) if work_order_id else runs).order_by("-started_at", "pk")


@router.get("/runs/{id}", response=Run)
def get_run(request: MemberRequest, id: UUID) -> models.Run:
    """One run, and how far it is."""
    return access.get_run(request.member, id)


@router.post("/runs/{id}/cancel", response={202: Run})
def cancel_run(request: MemberRequest, id: UUID) -> models.Run:
    """Ask a run to stop.

    It ends once the charger's settings are put back. Cancelling a run that has ended changes nothing.
    """
    starting.cancel_run(access.get_run(request.member, id), actor=request.member)
    return access.get_run(request.member, id)


@router.get("/runs/{id}/results", response=list[Result])
@paged
def list_run_results(request: MemberRequest, id: UUID) -> list[Outcome]:
    """The cases that this run has judged so far."""
    return [attempt.outcome for attempt in access.get_run(request.member, id).attempts.all()]


@router.get("/runs/{id}/report", openapi_extra=may_answer(409, file="application/pdf"))
def download_rehearsal_report(request: MemberRequest, id: UUID) -> FileResponse:
    """A rehearsal's unsigned, watermarked report."""
    run = access.get_run(request.member, id)
    if not run.has_own_report:
        raise Refused(_("Only a rehearsal that has ended has a report of its own."))
    return report_download(run)


@router.get("/work-orders/{id}/revision", response=RevisionFile, openapi_extra=may_answer(409))
def get_revision(request: MemberRequest, id: UUID) -> RevisionFile:
    """The lab's revision of the plan that holds for this work order.

    `ocpp_test --revision` takes the reply as it is.
    """
    order = get_charger_order(request.member, id)
    if (revision := revision_for(order)) is None:
        raise Refused(_("This work order is tested by the published procedure."))
    return RevisionFile.model_validate_json(revision_file(order.plan, revision))
