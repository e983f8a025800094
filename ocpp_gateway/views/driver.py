"""The page that stands in for a driver's app."""

from decimal import Decimal
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from certification.pages import MemberRequest, order_page, posted, signed_in
from certification.text import Text, _
from ocpp_gateway.bench.driver import DriverView
from ocpp_gateway.forms.runs import PressForm
from ocpp_gateway.protocol.samples import CURRENT, ENERGY, OFFERED_POWER, POWER, VOLTAGE
from ocpp_gateway.runs.driver_page import outlets_of, press, trouble_with
from ocpp_gateway.services.chargers import get_charger, may_operate

_STATUSES = {
    "Available": (_("Available"), "pass"),
    "Preparing": (_("Preparing"), "active"),
    "Charging": (_("Charging"), "active"),
    "SuspendedEV": (_("Paused by the vehicle"), "incomplete"),
    "SuspendedEVSE": (_("Paused by the charger"), "incomplete"),
    "Finishing": (_("Finishing"), "active"),
    "Reserved": (_("Reserved"), "skipped"),
    "Unavailable": (_("Unavailable"), "skipped"),
    "Faulted": (_("Faulted"), "fail"),
}
# Each with the unit shown, how many base units that is, and the decimals.
_READINGS = {
    POWER: (_("Power"), ("kW", 1000, 2)),
    OFFERED_POWER: (_("Power offered"), ("kW", 1000, 2)),
    VOLTAGE: (_("Voltage"), ("V", 1, 1)),
    CURRENT: (_("Charging current"), ("A", 1, 1)),
    "SoC": (_("State of charge"), ("%", 1, 0)),
    ENERGY: (_("Meter"), ("kWh", 1000, 3)),
}


@signed_in
def driver_page(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    form = PressForm(*posted(request))
    if form.is_valid():
        start = form.cleaned_data["button"] == "start"
        entry = press(charger, form.cleaned_data["connector"], start=start, actor=request.member)
        return redirect(f"{request.path}?pressed={entry.position}")
    pressed, online = request.GET.get("pressed", ""), charger.is_connected
    return order_page(
        request,
        charger.order,
        "ocpp_gateway/runs/driver.html",
        tab=f"runs-{purpose}",
        charger=charger,
        outlets=[(each, *_status(each.view, online), _readings(each.view)) for each in outlets_of(charger)],
        trouble=trouble_with(charger, int(pressed)) if pressed.isdecimal() and len(pressed) < 16 else None,
        may_press=may_operate(request.member, charger) and not charger.is_held,
    )


def _status(view: DriverView, online: bool) -> tuple[Text | str, str]:
    if not online:
        return _("Offline"), "skipped"
    return _STATUSES.get(view.status or "", (view.status or _("No status yet"), "skipped"))


def _readings(view: DriverView) -> list[tuple[Text, str]]:
    charged = [] if view.charged_wh is None else [(_("Charged"), _shown(view.charged_wh, "kWh", 1000, 3))]
    known = [(label, view.values[name], form) for name, (label, form) in _READINGS.items() if name in view.values]
    return charged + [(label, _shown(value, *form)) for label, value, form in known]


def _shown(value: Decimal, unit: str, size: int, decimals: int) -> str:
    return f"{value / size:.{decimals}f} {unit}" if abs(value) < 10**15 else f"{value / size:.3e} {unit}"
