from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification import fields
from certification.forms.organisations import CurrencyField, FeeField
from certification.models import Device, Member, Organisation, Status, WorkOrder
from certification.models.orders import REPORT_WITHDRAWN
from certification.offers import open_offers
from certification.services.applications import vendors_known_to

SIGNED_VERDICTS = [("pass", _("Pass")), ("fail", _("Fail")), ("incomplete", _("Incomplete"))]
_ANY = ("", _("Any"))


class NewOrderForm(forms.Form):
    lab = forms.ModelChoiceField(Organisation.labs())
    plan = forms.CharField(max_length=40)


class PaperOrderForm(forms.Form):
    plan = forms.ChoiceField(label=_("Test"), widget=forms.RadioSelect)
    vendor = forms.ModelChoiceField(
        Organisation.objects.none(), label=_("Vendor"), required=False, empty_label=_("A new company")
    )

    def __init__(self, *arguments: Any, member: Member) -> None:
        super().__init__(*arguments)
        offers = open_offers(member.organisation)
        self.fields["plan"].choices = [(offer.plan, str(offer.scheme.title)) for offer in offers]  # type: ignore[attr-defined]
        self.fields["vendor"].queryset = vendors_known_to(member)  # type: ignore[attr-defined]


class DeviceForm(forms.ModelForm):
    release_notes = forms.CharField(
        label=_("Release notes"),
        required=False,
        max_length=4000,
        widget=forms.Textarea({"rows": 4}),
        help_text=_("What has changed since the earlier application."),
    )

    class Meta:
        model = Device
        fields = Device.DESCRIPTION
        help_texts = {"firmware": _("Exactly as the device reports it. The results hold for this version only.")}

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.initial["release_notes"] = self.instance.order.release_notes
        if not self.instance.order.previous_id:
            del self.fields["release_notes"]


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=2000, widget=forms.Textarea({"rows": 4}))


class FirmwareForm(ReasonForm):
    firmware = forms.CharField(label=_("New firmware version"), max_length=200)
    field_order = ["firmware", "reason"]


class SamplesForm(forms.Form):
    received_on = fields.DateField(label=_("Date received"))
    count = fields.IntegerField(label=_("Number of samples"), min_value=1, max_value=10_000)
    serials = forms.CharField(
        label=_("Serial numbers"), required=False, max_length=4000, widget=forms.Textarea({"rows": 3})
    )
    condition = forms.CharField(label=_("Condition"), max_length=400)


class FeeForm(forms.Form):
    fee = FeeField(label=_("Fee"))
    currency = CurrencyField()
    payer = forms.ChoiceField(label=_("Who pays"), choices=WorkOrder.Payer.choices)
    paid_on = fields.DateField(label=_("Date paid"), required=False, help_text=_("Leave it empty until it is paid."))


class WritingForm(forms.Form):
    text = forms.CharField(label=_("Your message"), max_length=10_000, widget=forms.Textarea({"rows": 3}))


class OrderFilterForm(forms.Form):
    q = forms.CharField(label=_("Search"), required=False, max_length=200, widget=forms.SearchInput)
    status = forms.ChoiceField(
        label=_("Status"), required=False, choices=[_ANY, *Status.choices, ("report-withdrawn", REPORT_WITHDRAWN)]
    )
    verdict = forms.ChoiceField(label=_("Verdict"), required=False, choices=[_ANY, *SIGNED_VERDICTS])

    def conditions(self) -> dict[str, object]:
        """The status and verdict that were chosen, as a filter of work orders."""
        chosen = {name: value for name in ("status", "verdict") if (value := self.cleaned_data.get(name))}
        if chosen.get("status") == "report-withdrawn":
            return chosen | {"status": Status.ISSUED, "report_withdrawn": True}
        return chosen | {"report_withdrawn": False} if "status" in chosen else chosen


def declared_values(form: forms.BaseForm, values: dict[str, Any]) -> list[tuple[str, str]]:
    """Stored answers to a form, under its labels and in its words."""
    rows = []
    for name, field in form.fields.items():
        value = values.get(name)
        if isinstance(field, forms.BooleanField):
            value = _("Yes") if value else _("No")
        elif isinstance(field, forms.ChoiceField):
            labels = {str(key): str(label) for key, label in field.choices}  # type: ignore[misc,union-attr]
            value = ", ".join(labels.get(str(key), "") for key in (value if isinstance(value, list) else [value]))
        elif isinstance(value, list):
            value = ", ".join(map(str, value))
        if value not in (None, ""):
            rows.append((str(form[name].label), str(value)))
    return rows
