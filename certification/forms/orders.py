from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification import fields
from certification.forms.organisations import CurrencyField, FeeField
from certification.models import Device, Member, Organisation, WorkOrder
from certification.offers import open_offers
from certification.services.companies import entered_companies, vendors_known_to
from certification.services.intake import assignable


class NewOrderForm(forms.Form):
    lab = forms.ModelChoiceField(Organisation.labs())
    plan = forms.CharField(max_length=40)


class PaperOrderForm(forms.Form):
    plan = forms.ChoiceField(label=_("Test"), widget=forms.RadioSelect)
    vendor = forms.ModelChoiceField(
        Organisation.objects.none(), label=_("Vendor"), required=False, empty_label=_("A new company")
    )

    has_no_account = forms.BooleanField(
        label=_("The applicant says that no account under its business number is its own"), required=False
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
    serials = fields.text_field(_("Serial numbers"), 4000, required=False)
    condition = forms.CharField(label=_("Condition"), max_length=400)


class SamplesReturnForm(forms.Form):
    returned_on = fields.DateField(label=_("Date returned"))
    returned_to = forms.CharField(
        label=_("To whom, and how"), max_length=400, help_text=_("Such as who collected them, or a parcel's number.")
    )


class ListingForm(forms.Form):
    may_be_listed = forms.BooleanField(label=_("The vendor consents to the public list"), required=False)


class AssignmentForm(forms.Form):
    assignee = forms.ModelChoiceField(
        Member.objects.none(), label=_("Assignee"), required=False, empty_label=_("Nobody")
    )
    due_on = fields.DateField(label=_("Report due"))

    def __init__(self, *arguments: Any, order: WorkOrder, **options: Any) -> None:
        super().__init__(*arguments, **options)
        members = Member.objects.filter(pk__in=[each.pk for each in assignable(order)]).select_related("user")
        self.fields["assignee"].queryset = members  # type: ignore[attr-defined]


class MergeForm(ReasonForm):
    into = forms.ModelChoiceField(Organisation.objects.none(), label=_("The company that remains"))
    field_order = ["into"]

    def __init__(self, *arguments: Any, order: WorkOrder, member: Member) -> None:
        super().__init__(*arguments)
        into: Any = self.fields["into"]
        into.queryset = entered_companies(member).exclude(pk=order.vendor_id)
        into.label_from_instance = lambda company: f"{company.name} · {company.business_number or '—'}"


class FeeForm(forms.Form):
    fee = FeeField(label=_("Fee"))
    currency = CurrencyField()
    payer = forms.ChoiceField(label=_("Who pays"), choices=WorkOrder.Payer.choices)
    paid_on = fields.DateField(label=_("Date paid"), required=False, help_text=_("Leave it empty until it is paid."))


class WritingForm(forms.Form):
    text = fields.text_field(_("Your message"), 10_000)


class MessageForm(WritingForm):
    file = forms.FileField(label=_("Attach a file"), required=False, max_length=255)


class LabFileForm(forms.Form):
    file = forms.FileField(label=_("File"), max_length=255)
    description = forms.CharField(
        label=_("What it shows"),
        max_length=200,
        help_text=_("Such as the sample's type plate, or the room's temperature."),
    )
    in_record = forms.BooleanField(
        label=_("Part of the record"),
        required=False,
        help_text=_(
            "Then the vendor sees it, the report lists it and the bundle holds it. Otherwise it is the lab's alone."
        ),
    )
