"""The terms that a run makes of what the vendor declares and the lab sets."""

from dataclasses import fields

from certification.models import Organisation, WorkOrder
from certification.refusal import Refused
from certification.text import _
from ocpp_gateway.bench.terms import Device, Features, InvalidTerms, LabSettings, Terms
from ocpp_gateway.plans.registry import PLANS

SETTINGS_KEY = "chargers"


def lab_settings(lab: Organisation) -> LabSettings:
    stored = lab.settings.get(SETTINGS_KEY, {})
    try:
        return LabSettings(**{each.name: stored[each.name] for each in fields(LabSettings) if each.name in stored})
    except InvalidTerms as invalid:
        reason = _("The lab's setting {name} cannot be used. {reason}")
        raise Refused(reason.of(name=invalid.name, reason=invalid.reason)) from invalid


def present_terms(order: WorkOrder, timings: str = "official") -> Terms:
    """From the work order and the lab's settings as they are now."""
    device = order.device
    form = order.scheme.features_form(device.features)
    if not form.is_valid():
        raise Refused(_("Declare the charger's features on the work order first."))
    declared = {name: value for name, value in form.cleaned_data.items() if value is not None}
    expected_in_boot = Device(
        vendor=declared.get("boot_vendor") or device.manufacturer,
        model=declared.get("boot_model") or device.model,
        serial=declared.get("boot_serial") or device.serial_number,
        firmware=device.firmware,
    )
    features = Features(**{each.name: declared[each.name] for each in fields(Features) if each.name in declared})
    try:
        return PLANS[order.plan].terms(
            timings, features=features, device=expected_in_boot, settings=lab_settings(order.lab)
        )
    except InvalidTerms as invalid:
        raise Refused(invalid.reason) from invalid
