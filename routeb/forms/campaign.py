"""The forms of setting a campaign up, scheduling it and ruling on it."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification.fields import DateField, DecimalField, IntegerField, MomentField, text_field
from routeb.forms.fields import ListField
from routeb.judging.bench import BenchMeter
from routeb.judging.campaign import PARTIES


def addresses_field() -> ListField:
    return ListField(
        label=_("The HAN client's addresses"),
        help_text=_(
            "Its MAC and IP addresses on the link towards the meters, one a line. Packets are counted by them. "
            "For IEEE 802.15.4, give the extended address (00:12:4b:00:01:02:03:04) and any short one (0x0001)."
        ),
    )


class DeclarationForm(forms.Form):
    company_id = forms.CharField(label=_("CompanyID"), max_length=40, help_text=_("As your folders are named."))
    addresses = addresses_field()
    two_brands = forms.BooleanField(
        label=_("Test two FAN brands a week. We accept any interference between them."), required=False
    )


class PlanForm(forms.Form):
    start = DateField(label=_("First Monday"), required=False)
    brands_per_week = forms.ChoiceField(
        label=_("FAN brands a week"), choices=[(1, _("One")), (2, _("Two"))], required=False
    )

    def clean_brands_per_week(self) -> int:
        return int(self.cleaned_data["brands_per_week"] or 1)


class _ChangeOfDates(forms.Form):
    reason = text_field(_("Reason"), help_text=_("The vendor is sent this with the new schedule."))
    caused_by_lab = forms.BooleanField(label=_("The lab, not the vendor, caused the installation to be missed."))

    def __init__(self, *arguments: Any, overdue: bool, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if not overdue:
            del self.fields["caused_by_lab"]


class MoveForm(_ChangeOfDates):
    monday = DateField(label=_("New Monday"))
    field_order = ["monday"]


class PostponeForm(_ChangeOfDates):
    weeks = IntegerField(label=_("Number of weeks"), min_value=1, max_value=104, initial=1)
    field_order = ["weeks"]


class FollowUpForm(forms.Form):
    monday = DateField(label=_("Monday"))


class RulingForm(forms.Form):
    held_on = DateField(label=_("Date of the clarification"))
    attendees = text_field(_("Attendees"), help_text=_("For the meter maker, the Route A and the Route B vendor."))
    party = forms.ChoiceField(
        label=_("Whose fault it is"),
        widget=forms.RadioSelect,
        choices=lambda: [(party, str(label)) for party, label in PARTIES.items()],
    )
    reason = text_field(_("Reason"), help_text=_("The report prints this."))


class QuotaForm(forms.Form):
    mib = IntegerField(label=_("New quota, in MiB"), min_value=1, max_value=2**20)


class TrialReadingForm(forms.Form):
    meter = forms.ChoiceField(label=_("Meter"))
    read_at = MomentField(label=_("Read at"))
    sell = DecimalField(label=_("kWh sell"), min_value=0, max_digits=18, decimal_places=6)
    buy = DecimalField(label=_("kWh buy"), min_value=0, max_digits=18, decimal_places=6)
    kvarh = DecimalField(label=_("kVARh"), min_value=0, max_digits=18, decimal_places=6)

    def __init__(self, *arguments: Any, meters: Sequence[BenchMeter], **options: Any) -> None:
        super().__init__(*arguments, **options)
        choice: Any = self.fields["meter"]
        choice.choices = [(meter.id, meter.id) for meter in meters]


class SinceForm(forms.Form):
    since = MomentField(label=_("Only files that arrived since"), required=False)


class ModuleChangeForm(forms.Form):
    reason = text_field(_("Reason"), required=False, help_text=_("Needed to change a serial that is recorded."))
    moved = forms.BooleanField(
        label=_("The modules were really moved, so the weeks that are over keep theirs."), required=False
    )


class PerMeterForm(forms.Form):
    """A serial number for each meter of the bench."""

    prefix = "meter"

    def __init__(
        self, *arguments: Any, meters: Sequence[BenchMeter], serials: Mapping[str, str], **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self.meters = meters
        for meter in meters:
            widget = forms.TextInput({"aria-label": meter.id, "list": "serials", "autocomplete": "off"})
            self.fields[meter.id] = forms.CharField(
                required=False, max_length=60, initial=serials.get(meter.id), widget=widget
            )

    def rows(self) -> list[tuple[BenchMeter, forms.BoundField]]:
        return [(meter, self[meter.id]) for meter in self.meters]
