from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from certification.fields import DateField, EmailField, text_field
from certification.models import Organisation
from routeb.forms.fields import ListField
from routeb.models import Notice


class HandoverForm(forms.Form):
    on = DateField(label=_("Date of the hand-over"))
    modules = ListField(label=_("Serial numbers of the five modules"))
    firmware = forms.FileField(label=_("Software or firmware"))


class RequestForm(forms.Form):
    reports = forms.FileField(label=_("Characteristics reports"), help_text=_("One file. Pack several as a zip."))


class SigningForm(forms.Form):
    number = forms.CharField(label=_("Memorandum number"), max_length=60)
    signed_on = DateField(label=_("Signed on"))


class EarlierForm(SigningForm):
    company = forms.CharField(label=_("Company"), max_length=200)
    email = EmailField(label=_("Email address for notices"))
    module = forms.CharField(label=_("Module brand and model"), max_length=200)
    field_order = ["company", "email", "module"]


class ContactForm(forms.Form):
    email = EmailField(label=_("Email address for notices"), required=False)
    vendor: forms.Field = forms.ModelChoiceField(None, label=_("Account"), required=False, empty_label=_("None yet"))

    def __init__(self, *arguments: Any, vendors: QuerySet[Organisation], **options: Any) -> None:
        super().__init__(*arguments, **options)
        choice: Any = self.fields["vendor"]
        choice.queryset = vendors


class NoticeForm(forms.Form):
    cause = forms.ChoiceField(label=_("Cause"), choices=Notice.Cause.choices, widget=forms.RadioSelect)
    detail = text_field(_("Details"), required=False, help_text=_("Such as the new model's name."))
    issued_on = DateField(label=_("Date of the notice"), help_text=_("The three months run from this day."))


class CorrectionForm(SigningForm):
    company = EarlierForm.base_fields["company"]
    module = EarlierForm.base_fields["module"]
    handed_over_on = HandoverForm.base_fields["on"]
    retained_modules = HandoverForm.base_fields["modules"]
    firmware = forms.FileField(
        label=_("Software or firmware"), required=False, help_text=_("Only to replace the file.")
    )
    reason = text_field(_("Reason for the correction"))

    def __init__(self, *arguments: Any, **options: Any) -> None:
        """It asks only for what `initial` has."""
        super().__init__(*arguments, **options)
        names = [*self.initial, *(["firmware"] if "handed_over_on" in self.initial else []), "reason"]
        self.fields = {name: self.fields[name] for name in names}


class NoticeCorrectionForm(forms.Form):
    issued_on = NoticeForm.base_fields["issued_on"]
    withdrawn = forms.BooleanField(label=_("Withdraw this notice"), required=False)
    reason = text_field(_("Reason for the correction"))
