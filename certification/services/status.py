"""The guard that every change of a work order's status passes."""

from django.utils import timezone

from certification.audit import lock_lab
from certification.models import Status, WorkOrder
from certification.refusal import Refused
from certification.text import _


def require_status(order: WorkOrder, *allowed: Status) -> None:
    """Judges by the stored status, under the lab's lock, so that of two clicks at once only one succeeds."""
    lock_lab(order.lab)
    order.refresh_from_db(fields=["status", "number"])
    if order.status not in allowed:
        raise Refused(_("This step is not open at the work order's present status."))


def advance(order: WorkOrder, *allowed: Status, to: Status, reason: str = "") -> None:
    require_status(order, *allowed)
    order.status, order.status_reason, order.status_since = to, reason, timezone.now()
    order.save(update_fields=["status", "status_reason", "status_since"])


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refused(_("Give a reason."))
