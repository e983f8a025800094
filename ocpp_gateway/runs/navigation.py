from django.urls import reverse

from certification.models import Member
from certification.pages import Todo
from certification.schemes import Link
from certification.text import _
from ocpp_gateway.runs.access import visible_runs

TODO_LIMIT = 20


def todos(member: Member) -> list[Todo]:
    """A rehearsal waits for whichever side started it."""
    if member.is_auditor:
        return []
    runs = visible_runs(member).filter(ended_at=None, started_by__organisation=member.organisation_id)
    return [
        Todo(
            _("A run waits for your answer") if run.is_asking else _("Follow a run in progress"),
            " · ".join(filter(None, [str(run.charger.order), str(run.charger.order.device), run.case])),
            run.get_absolute_url(),
        )
        for run in runs.order_by("-is_asking", "started_at")[:TODO_LIMIT]
    ]


def settings_tabs(member: Member) -> list[Link]:
    return [Link("chargers", _("Charger tests"), reverse("chargers:settings"))] if member.is_manager else []
