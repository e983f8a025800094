"""Who may have the bytes of a run's files. They are kept as they came, so no secret in them is blotted out."""

from uuid import UUID

from certification.access import one_or_404, sees_as_vendor
from certification.models import Member
from certification.refusal import Refused
from certification.text import _
from ocpp_gateway.journal import store
from ocpp_gateway.models import CLOSED, Attachment, Purpose, Run
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.access import get_run

HELD_BACK = _(
    "This file may hold the sample's official key. "
    "You can download it once the report is issued or the work order is closed."
)


def get_attachment(member: Member, run_id: UUID, position: int) -> Attachment:
    """With the official key, another machine could stand in for the sample. It connects until the order is closed."""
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
