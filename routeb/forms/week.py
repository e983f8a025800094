"""The forms of one week: its fitting, its evidence and its flags."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification.fields import MomentField, text_field
from certification.text import render
from routeb.campaigns.fitting import PRECONDITIONS
from routeb.forms.campaign import addresses_field
from routeb.forms.fields import FilesField, ListField
from routeb.scores.shown import FlagGroup


class ConfirmationForm(forms.Form):
    addresses = addresses_field()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields.update({name: forms.BooleanField(label=str(text)) for name, text in PRECONDITIONS.items()})


class InstallationForm(ConfirmationForm):
    ready_at = MomentField(label=_("The vendor was ready at"), help_text=_("By 12:00 at the latest."))
    company_id = forms.CharField(label=_("CompanyID"), max_length=40)
    field_order = ["ready_at", "company_id"]


class CorrectionForm(forms.Form):
    addresses = addresses_field()
    inbox = ListField(
        label=_("The inbox's addresses"),
        required=False,
        help_text=_("The IP addresses to which the client uploads. Its TCP packets to them are not counted."),
    )
    reason = text_field(_("Reason for the correction"))


class InstallationCorrectionForm(CorrectionForm):
    ready_at = MomentField(label=_("The vendor was ready at"), required=False)
    company_id = forms.CharField(label=_("CompanyID"), max_length=40, required=False)
    field_order = ["ready_at", "company_id"]


class ReferenceForm(forms.Form):
    chosen = FilesField(label=_("CSV or xlsx files"))


class CaptureForm(forms.Form):
    chosen = FilesField(
        label=_("pcap, pcapng or counts files"), help_text=_("Up to 16 GiB at a time. They may be gzipped.")
    )


class FolderForm(forms.Form):
    folder = forms.FileField(label=_("Week folder, as a zip"))


class PowerCutForm(forms.Form):
    off = MomentField(label=_("Power off"), seconds=True)
    on = MomentField(label=_("Power on"), seconds=True)
    working = forms.BooleanField(label=_("Before the cut, every meter was working."))
    unaided = forms.BooleanField(label=_("Both panels and any gateway were cut, and nobody helped the modules rejoin."))


class CutCorrectionForm(PowerCutForm):
    reason = text_field(_("Reason for the correction"))


class ExclusionForm(forms.Form):
    start = MomentField(label=_("From"))
    end = MomentField(label=_("Up to"))
    meters = ListField(label=_("Meter ids"), required=False, help_text=_("Leave this empty for the whole bench."))
    reason = text_field(_("What was at fault"), help_text=_("The vendor sees this, and the report prints it."))


class AnswerForm(forms.Form):
    subjects = forms.MultipleChoiceField(label=_("The answer covers"), widget=forms.CheckboxSelectMultiple)
    text = text_field(_("Answer"), help_text=_("The vendor sees this, and the report prints it."))
    failed = forms.MultipleChoiceField(
        label=_("Fail the modules in these meters"),
        required=False,
        widget=forms.CheckboxSelectMultiple({"class": "inline"}),
    )

    def __init__(self, *arguments: Any, group: FlagGroup, meters: Sequence[str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        flagged = [subject for subject, _message, _answer in group.cases]
        fields: Any = self.fields
        fields["subjects"].choices = [
            (f"m:{subject}", f"{subject or _('Whole bench')}: {render(message)}")
            for subject, message, _a in group.cases
        ]
        fields["subjects"].initial = [f"m:{subject}" for subject in group.unanswered or flagged]
        fields["failed"].choices = [(meter, meter) for meter in (meters if "" in flagged else flagged)]
        # An answer to the rest of the modules leaves the earlier one standing, with the modules that it failed.
        answered_again = [] if group.unanswered else group.answers
        fields["failed"].initial = [meter for answer, _subjects in answered_again for meter in answer.failed]

    def clean_subjects(self) -> list[str]:
        """The prefix keeps the whole bench, whose subject is empty, from passing for no choice."""
        return [choice.removeprefix("m:") for choice in self.cleaned_data["subjects"]]


class CheckForm(forms.Form):
    chosen = FilesField(label=_("Your client's CSV files"), allow_empty_file=True, help_text=_("Up to 100 at a time."))
