from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from certification.fields import DateField
from certification.models import Organisation
from routeb.forms.fields import ListField, text_field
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
    email = forms.EmailField(label=_("Email address for notices"))
    module = forms.CharField(label=_("Module brand and model"), max_length=200)
    field_order = ["company", "email", "module"]


class ContactForm(forms.Form):
    email = forms.EmailField(label=_("Email address for notices"), required=False)
    vendor: forms.Field = forms.ModelChoiceField(None, label=_("Account"), required=False, empty_label=_("None yet"))

    def __init__(self, *arguments: Any, vendors: QuerySet[Organisation], **options: Any) -> None:
        super().__init__(*arguments, **options)
        choice: Any = self.fields["vendor"]
        choice.queryset = vendors


class NoticeForm(forms.Form):
    cause = forms.ChoiceField(label=_("Cause"), choices=Notice.Cause.choices, widget=forms.RadioSelect)
    detail = text_field(_("Details"), required=False, help_text=_("Such as the new model's name."))
    issued_on = DateField(label=_("Date of the notice"), help_text=_("The three months run from this day."))
