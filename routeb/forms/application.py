from django import forms
from django.utils.translation import gettext_lazy as _


class FeaturesForm(forms.Form):
    communication_chip = forms.CharField(label=_("Communication chip"), max_length=200)
    mcu = forms.CharField(label=_("MCU"), max_length=200)
    conformance_report = forms.CharField(
        label=_("Conformance report number"),
        max_length=100,
        help_text=_("The passed Route B conformance report must be for this same brand and model."),
    )
    notice = forms.CharField(
        label=_("Notice code"),
        required=False,
        max_length=20,
        help_text=_("Only if you hold a memorandum, and the lab has sent you a notice to apply."),
    )
