"""Finding a member's runs. Missing and foreign ones give the same 404."""

from uuid import UUID

from django.db.models import QuerySet

from certification.access import one_or_404, orders_of
from certification.models import Member
from certification.services.campaigns import take_part
from ocpp_gateway.models import Run
from ocpp_gateway.services.chargers import require_operator

WITH_ORDER = ("charger__order__lab", "charger__order__vendor", "charger__order__device")


def visible_runs(member: Member) -> QuerySet[Run]:
    return Run.objects.filter(orders_of(member, "charger__order")).select_related(*WITH_ORDER)


def get_run(member: Member, id: UUID | str) -> Run:
    return one_or_404(visible_runs(member), pk=id)


def runs_of_lab(manager: Member) -> QuerySet[Run]:
    """Also those on drafts, of which the manager may learn only the vendor."""
    if not manager.is_manager:
        return Run.objects.none()
    return Run.objects.filter(charger__order__lab=manager.organisation_id).select_related(*WITH_ORDER)


def join_run(run: Run, actor: Member) -> None:
    """Begins each transaction in which a person acts on a run."""
    require_operator(actor, run.charger)
    if run.campaign:
        take_part(run.campaign, actor)
