"""Finding a member's runs and their files. Missing and foreign ones give the same 404."""

from uuid import UUID

from django.db.models import QuerySet

from certification.access import one_or_404, orders_of, sees_as_vendor
from certification.models import Member
from certification.refusal import Refused
from certification.services.campaigns import take_part
from certification.text import _
from ocpp_gateway.journal import store
from ocpp_gateway.models import CLOSED, Attachment, Purpose, Run
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.chargers import require_operator

WITH_ORDER = ("charger__order__lab", "charger__order__vendor", "charger__order__device")
HELD_BACK = _(
    "This file may hold the sample's official key. "
    "You can download it once the report is issued or the work order is closed."
)


def visible_runs(member: Member) -> QuerySet[Run]:
    return Run.objects.filter(orders_of(member, "charger__order")).select_related(*WITH_ORDER)


def get_run(member: Member, id: UUID | str) -> Run:
    return one_or_404(visible_runs(member), pk=id)


def runs_of_lab(manager: Member) -> QuerySet[Run]:
    """Also those on drafts, of which the manager may learn only the vendor."""
    if not manager.is_manager:
        return Run.objects.none()
    return Run.objects.filter(charger__order__lab=manager.organisation_id).select_related(*WITH_ORDER)


def join_run(run: Run, actor: Member, *, only_to_stop: bool = False) -> None:
    """Begins each transaction in which a person acts on a run."""
    require_operator(actor, run.charger)
    if run.campaign:
        take_part(run.campaign, actor, only_to_stop=only_to_stop)


def get_attachment(member: Member, run_id: UUID, position: int) -> Attachment:
    """A file is kept as it came, so no secret in it is blotted out.

    With the official key, another machine could stand in for the sample. It connects until the order is closed.
    """
    run = get_run(member, run_id)
    found = one_or_404(run.attachments.all(), position=position)
    order = run.charger.order
    if order.status not in CLOSED and sees_as_vendor(member, order) and _may_know_the_key(run):
        raise Refused(HELD_BACK)
    return found


def _may_know_the_key(run: Run) -> bool:
    """A sample that has connected officially may since have been given the rehearsal credential."""
    if run.charger.is_official:
        return True
    official = run.charger.order.chargers.filter(purpose=Purpose.OFFICIAL).first()
    first = store.as_entries(store.stored(official).filter(kind=Kind.CONNECTED)[:1]) if official else []
    return any(run.ended_at is None or entry.at <= run.ended_at for entry in first)
