"""What the vendor declares and the lab sets, and the terms that a run makes of them."""

from dataclasses import fields
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy

from certification.fields import IntegerField
from certification.models import Organisation, WorkOrder
from certification.refusal import Refused
from certification.text import _
from ocpp_gateway.bench.terms import Device, Features, InvalidTerms, LabSettings, Terms
from ocpp_gateway.plans.registry import PLANS

SETTINGS_KEY = "chargers"

_LIMITS = {each.name: each.metadata for each in fields(Features)}


def _number(name: str, **options: Any) -> IntegerField:
    return IntegerField(min_value=_LIMITS[name]["least"], max_value=_LIMITS[name]["most"], **options)


class FeaturesForm(forms.Form):
    dc = forms.BooleanField(
        label=gettext_lazy("DC output"), required=False, help_text=gettext_lazy("Leave this clear for an AC charger.")
    )
    phases = _number("phases", label=gettext_lazy("Phases"), initial=3)
    connectors = _number("connectors", label=gettext_lazy("Connectors"), initial=1)
    lowest_output_watts = _number(
        "lowest_output_watts",
        label=gettext_lazy("Lowest output (W)"),
        required=False,
        help_text=gettext_lazy("Needed for a DC charger, whose limits are tested above it."),
    )
    smart_charging = forms.BooleanField(
        label=gettext_lazy("Smart charging"),
        required=False,
        help_text=gettext_lazy("An option that you declare must pass. One that you leave out is skipped."),
    )

    def clean(self) -> dict[str, Any]:
        declared = self.cleaned_data
        if declared.get("dc") and "lowest_output_watts" in declared and declared["lowest_output_watts"] is None:
            self.add_error("lowest_output_watts", gettext_lazy("Give the lowest output of a DC charger."))
        return declared


class PeaFeaturesForm(FeaturesForm):
    time_of_use = forms.BooleanField(label=gettext_lazy("Time-of-use metering"), required=False)
    fault_method = forms.CharField(
        label=gettext_lazy("How to cause a fault, if not by state E or the emergency stop"),
        required=False,
        max_length=_LIMITS["fault_method"]["longest"],
    )
    # OCPP gives these 20 to 25 characters, so a company's or a product's full name often does not fit.
    boot_vendor = forms.CharField(
        label=gettext_lazy("Vendor name in the BootNotification"),
        required=False,
        max_length=20,
        help_text=gettext_lazy("Only if it differs from the manufacturer."),
    )
    boot_model = forms.CharField(
        label=gettext_lazy("Model in the BootNotification"),
        required=False,
        max_length=20,
        help_text=gettext_lazy("Only if it differs from the model."),
    )
    boot_serial = forms.CharField(
        label=gettext_lazy("Serial number in the BootNotification"),
        required=False,
        max_length=25,
        help_text=gettext_lazy("Only if it differs from the serial number or product code."),
    )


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
    features = Features(**{name: declared[name] for name in _LIMITS if name in declared})
    try:
        return PLANS[order.plan].terms(
            timings, features=features, device=expected_in_boot, settings=lab_settings(order.lab)
        )
    except InvalidTerms as invalid:
        raise Refused(invalid.reason) from invalid
