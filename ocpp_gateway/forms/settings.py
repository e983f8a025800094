"""The lab's settings for charger tests, as a form made from their labels and bounds."""

from dataclasses import Field, fields
from typing import Any

from django import forms
from django.utils.translation import gettext

from certification.fields import IntegerField
from ocpp_gateway.bench.terms import InvalidTerms, LabSettings


class LabSettingsForm(forms.Form):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields.update({setting.name: _field_for(setting) for setting in fields(LabSettings)})

    def clean(self) -> dict[str, Any]:
        try:
            if not self.errors:
                LabSettings(**self.cleaned_data)
        except InvalidTerms as invalid:
            self.add_error(invalid.name, str(invalid.reason))
        return self.cleaned_data

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        titles = {
            ("timeout", "wait", "patience"): gettext("Waits"),
            ("percent", "seconds"): gettext("Tolerances"),
            ("amps", "watts", "volts"): gettext("Charging limits"),
        }
        sections: dict[str, list[forms.BoundField]] = {}
        for field in self:
            title = next((title for ends, title in titles.items() if field.name.endswith(ends)), None)
            sections.setdefault(title or gettext("Cards and measurands"), []).append(field)
        return list(sections.items())


def _field_for(setting: Field[Any]) -> forms.Field:
    bounds, label = setting.metadata, setting.metadata["label"]
    if isinstance(setting.default, bool):
        return forms.BooleanField(label=label, required=False)
    if "longest" in bounds:
        return forms.CharField(label=label, required=False, max_length=bounds["longest"])
    default = gettext("Default: %(value)s") % {"value": setting.default}
    return IntegerField(label=label, min_value=bounds["least"], max_value=bounds["most"], help_text=default)
