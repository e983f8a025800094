"""The driver page's view of a charger, and its two buttons."""

from dataclasses import dataclass

from django.db import transaction

from certification.audit import audit
from certification.models import Member
from certification.refusal import Refused
from certification.services.campaigns import take_part
from certification.text import Text, _
from ocpp_gateway.bench.driver import DriverView, driver_view, meter_values_in
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.frames import CallResult, answered_id
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.state import ChargerState
from ocpp_gateway.services.chargers import require_free, require_operator

_RECENT_FRAMES = 60


@dataclass(frozen=True)
class Outlet:
    number: int
    view: DriverView


def outlets_of(charger: Charger) -> list[Outlet]:
    state = current_state(charger)
    numbers = sorted(number for number in state.connectors if number) or [1]
    return [Outlet(number, _view(charger, state, number)) for number in numbers]


def _view(charger: Charger, state: ChargerState, number: int) -> DriverView:
    connector, running = state.connectors.get(number), state.open_transaction(number)
    frames = store.stored(charger).filter(kind=Kind.IN, position__gt=running.position if running else state.position)
    return driver_view(
        number,
        online=state.connected,
        status=connector.status if connector else None,
        transaction_id=running.id if running else None,
        meter_start=running.meter_start if running else None,
        meter_values=meter_values_in(reversed(store.as_entries(frames.reverse()[:_RECENT_FRAMES]))),
    )


def press(charger: Charger, connector: int, *, start: bool, actor: Member) -> Entry:
    """Sends the command behind the start or the stop button, if the page offers that button now."""
    require_operator(actor, charger)
    view = next((outlet.view for outlet in outlets_of(charger) if outlet.number == connector), None)
    command = view and (view.start if start else view.stop)
    if not command:
        raise Refused(_("The charger cannot start now.") if start else _("The charger cannot stop now."))
    with transaction.atomic():
        if charger.is_official:
            campaign = charger.order.campaign
            if campaign is None:
                raise Refused(_("The campaign has not started yet."))
            take_part(campaign, actor)
            audit(charger.order, "charger.driven", actor=actor, command=command.action)
        require_free(charger)
        return store.append_command(charger, command.action, command.payload, by=str(actor))


def trouble_with(charger: Charger, position: int) -> Text | None:
    """Why the press that was journalled at this position came to nothing, if it did."""
    entries = store.read(charger, position - 1)
    if not entries or entries[0].kind is not Kind.COMMAND:
        return None
    id = entries[0].details["id"]
    for entry in entries:
        if entry.kind is Kind.UNANSWERED and entry.details["id"] == id:
            return _("The charger did not answer.")
        if entry.kind is Kind.IN and answered_id(frame := entry.frame) == id:
            accepted = isinstance(frame, CallResult) and frame.payload.get("status") == "Accepted"
            return None if accepted else _("The charger refused.")
    return None
