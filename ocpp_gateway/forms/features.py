"""What the vendor declares of a charger on its work order."""

from dataclasses import fields
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy

from certification.fields import IntegerField
from ocpp_gateway.bench.terms import Features

_LIMITS = {each.name: each.metadata for each in fields(Features)}


def _number(name: str, **options: Any) -> IntegerField:
    return IntegerField(min_value=_LIMITS[name]["least"], max_value=_LIMITS[name]["most"], **options)


def _switch(name: str, help_text: Any = "") -> forms.BooleanField:
    return forms.BooleanField(label=gettext_lazy(_LIMITS[name]["label"].code), required=False, help_text=help_text)


def _fault_method() -> forms.CharField:
    label = gettext_lazy("How to cause a fault, if not by state E or the emergency stop")
    return forms.CharField(label=label, required=False, max_length=_LIMITS["fault_method"]["longest"])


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
    fault_method = _fault_method()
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


class ConformanceFeaturesForm(FeaturesForm):
    smart_charging = _switch(
        "smart_charging",
        gettext_lazy("Tick each profile that SupportedFeatureProfiles lists. If the two differ, the charger fails."),
    )
    firmware_management = _switch("firmware_management")
    local_list = _switch("local_list")
    reservation = _switch("reservation")
    remote_trigger = _switch("remote_trigger")
    security_profile_1 = _switch("security_profile_1")
    security_profile_2 = _switch("security_profile_2")
    security_profile_3 = _switch(
        "security_profile_3", gettext_lazy("Tick these only if the charger has the OCPP 1.6 security extension.")
    )
    fixed_cable = _switch("fixed_cable")
    card_reader = _switch("card_reader")
    cache = _switch("cache", gettext_lazy("It has the key AuthorizationCacheEnabled."))
    offline_starts = _switch("offline_starts", gettext_lazy("A card can start a transaction while it is offline."))
    backup_power = _switch("backup_power", gettext_lazy("It can still end a transaction when its supply is cut."))
    fault_method = _fault_method()
