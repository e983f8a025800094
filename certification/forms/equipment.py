"""The forms of bays, bookings and instruments."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification import fields
from certification.forms.orders import ReasonForm
from certification.models import Bay, Instrument, Organisation
from certification.services.bays import bays_of
from certification.services.instruments import places_of


class BayForm(forms.ModelForm):
    class Meta:
        model = Bay
        fields = ["name", "rig_url", "is_retired"]
        widgets = {"rig_url": forms.URLInput({"placeholder": "http://HOST:PORT"})}
        help_texts = {"rig_url": _("Without a rig, each physical step is asked of the operator.")}


class BookingForm(forms.Form):
    bay = forms.ModelChoiceField(Bay._base_manager.none(), label=_("Bay"), empty_label=None)
    starts_at = fields.MomentField(label=_("From"))
    ends_at = fields.MomentField(label=_("Up to"))

    def __init__(self, *arguments: Any, lab: Organisation, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["bay"].queryset = bays_of(lab)  # type: ignore[attr-defined]


class InstrumentForm(forms.ModelForm):
    place = forms.ChoiceField(
        label=_("Place"),
        required=False,
        help_text=_("Each run in this bay, or week on this bench, records it as used."),
    )
    due_on = fields.DateField(
        label=_("Calibration due"), required=False, help_text=_("Leave it empty if it needs no calibration.")
    )
    file = forms.FileField(label=_("Calibration certificate"), required=False, max_length=255)

    class Meta:
        model = Instrument
        fields = ["kind", "name", "serial", "due_on"]
        help_texts = {"serial": _("For a bench meter, give its meter id.")}

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.places = places_of(self.instance.lab)
        choices = [("", _("Not in use")), *((id, str(name)) for id, (name, _place) in self.places.items())]
        self.fields["place"].choices = choices  # type: ignore[attr-defined]
        self.initial.setdefault("place", str(self.instance.bay_id or self.instance.bench))

    def clean_serial(self) -> str:
        return fields.plain(self.cleaned_data["serial"])

    def placed(self) -> Instrument:
        place = self.places.get(self.cleaned_data["place"], ("", ""))[1]
        self.instance.bay, self.instance.bench = (place, "") if isinstance(place, Bay) else (None, place)
        return self.instance


class LeaveForm(ReasonForm):
    until = fields.DateField(label=_("It may be used until"))
    field_order = ["until"]
