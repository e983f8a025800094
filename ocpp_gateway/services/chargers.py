"""A work order's two chargers, and who may do what with them."""

from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404

from certification.access import get_order, require_role
from certification.audit import lock_lab
from certification.models import TESTERS, Member, Role, WorkOrder
from certification.refusal import Refused
from certification.text import _
from ocpp_gateway.credentials import Credential, random_identity, random_text, stored_form
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.models import CLOSED, Authentication, Charger, Purpose
from ocpp_gateway.plans import PLAN_IDS

ORDER_CLOSED = _("This work order is closed.")
CHARGER_HELD = _("A run is using this charger. Wait for it to end, or cancel it.")


def charger_of(order: WorkOrder, purpose: str) -> Charger:
    """Both are made on first use, each with a fresh identity and key."""
    if not order.chargers.filter(purpose=purpose).exists():
        fresh = [Charger(order=order, purpose=each, **stored_form(_first_credential(each))) for each in Purpose]
        Charger.objects.bulk_create(fresh, ignore_conflicts=True)
    return order.chargers.get(purpose=purpose)


def _first_credential(purpose: Purpose) -> Credential:
    return Credential(random_identity(purpose), random_text().encode())


def get_charger_order(member: Member, order_id: UUID | str) -> WorkOrder:
    order = get_order(member, order_id)
    if order.plan not in PLAN_IDS:
        raise Http404
    return order


def get_charger(member: Member, order_id: UUID | str, purpose: str) -> Charger:
    if purpose not in Purpose.values:
        raise Http404
    return charger_of(get_charger_order(member, order_id), purpose)


def require_operator(actor: Member, charger: Charger) -> None:
    """Lab staff operate both chargers, and the vendor its rehearsal charger."""
    require_role(actor, charger.order, *TESTERS, *([] if charger.is_official else [Role.VENDOR]))


def may_operate(actor: Member, charger: Charger) -> bool:
    """Which buttons to show."""
    try:
        require_operator(actor, charger)
    except (PermissionDenied, Refused):
        return False
    return True


def require_open(order: WorkOrder) -> None:
    """Takes the lab's lock, which every service takes before a journal's."""
    lock_lab(order.lab)
    order.refresh_from_db(fields=["status"])
    if order.status in CLOSED:
        raise Refused(ORDER_CLOSED)


def require_free(charger: Charger) -> None:
    """Call it inside the transaction that acts, so that a run cannot start in between."""
    lock_journals([charger.pk])
    charger.refresh_from_db(fields=["is_held"])
    if charger.is_held:
        raise Refused(CHARGER_HELD)


@transaction.atomic
def hold(charger: Charger, held: bool = True) -> None:
    """Locks the console, the cards and the credential for a run, or unlocks them."""
    charger.is_held = held
    charger.save(update_fields=["is_held"])


def admit_first_comer(charger: Charger) -> None:
    """For `ocpp_test`: the first unknown identity to connect, with or without a key, becomes this charger."""
    charger.authentication, charger.identity = Authentication.FIRST_COMER, ""
    charger.save(update_fields=["authentication", "identity"])
