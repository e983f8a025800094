from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from certification import fields, text
from certification.forms.business_numbers import checked_business_number
from certification.models import Organisation
from certification.models.people import ZONES
from certification.offers import currency_of, offer_of

_WHAT_A_NUMBER_IS = {
    "TW": _("This is not a Taiwanese business number. Check its 8 digits."),
    "TH": _("This is not a Thai tax number. Check its 13 digits."),
}
_LABELS = {
    "country": _("Country"),
    "business_number": _("Business number"),
    "address": _("Address"),
    "contact": _("Telephone or email"),
}


@cache
def _zones() -> list[tuple[str, Any]]:
    usual = list(ZONES.values())
    others = sorted(name for name in available_timezones() if name not in (*usual, "localtime", "Factory"))
    return [("", _("That of the country")), *((name, name.replace("_", " ")) for name in (*usual, *others))]


class CompanyForm(forms.ModelForm):
    class Meta:
        model = Organisation
        fields = ["name", "country", "business_number", "address", "contact"]
        labels = {**_LABELS, "name": _("Company name")}
        help_texts = {"name": _("As it should stand in reports.")}

    def clean(self) -> None:
        country = self.cleaned_data.get("country", "")
        number = checked_business_number(country, self.cleaned_data.get("business_number", ""))
        if number is None:
            self.add_error("business_number", _WHAT_A_NUMBER_IS[country])
        else:
            self.cleaned_data["business_number"] = number


class LabForm(forms.ModelForm):
    timezone = forms.ChoiceField(
        label=_("Time zone"),
        choices=_zones,
        required=False,
        help_text=_("A campaign keeps the zone in which it started."),
    )

    class Meta:
        model = Organisation
        fields = ["name", "country", "address", "contact", "timezone", "signers_need_totp"]
        labels = {
            **_LABELS,
            "name": _("Lab name"),
            "signers_need_totp": _("Signers must use two-factor authentication"),
        }
        help_texts = {"address": _("Reports give it as the place of testing.")}

    def clean_timezone(self) -> str:
        if zone := self.cleaned_data["timezone"] or ZONES.get(self.cleaned_data.get("country", "")):
            return str(zone)
        raise forms.ValidationError(_("Choose the lab's time zone."))


class LogoForm(forms.Form):
    logo = forms.FileField(label=_("Logo"), help_text=_("A PNG or JPEG picture of up to 2 MiB, for reports."))


class FeeField(fields.DecimalField):
    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, min_value=0, max_digits=12, decimal_places=2, **options)


class CurrencyField(forms.RegexField):
    def __init__(self) -> None:
        super().__init__(r"^[A-Z]{3}$", label=_("Currency"), help_text=_("Three letters, such as TWD or THB."))

    def to_python(self, value: Any) -> str:
        return fields.plain(value or "").upper()


class OffersForm(forms.Form):
    currency = CurrencyField()

    def __init__(self, *arguments: Any, lab: Organisation) -> None:
        super().__init__(*arguments)
        self.initial["currency"] = currency_of(lab)
        for plan in settings.SCHEMES:
            offer = offer_of(lab, plan)
            title: Any = offer.scheme.title
            fee: Any = text._("Fee for {test}").of(test=title)
            days: Any = text._("Days from acceptance to the report, for {test}").of(test=title)
            self.fields[f"open-{plan}"] = forms.BooleanField(label=title, required=False, initial=offer.is_open)
            self.fields[f"fee-{plan}"] = FeeField(label=fee, initial=offer.fee)
            self.fields[f"days-{plan}"] = fields.IntegerField(
                label=days, required=False, min_value=1, max_value=1000, initial=offer.turnaround_days
            )

    def as_setting(self) -> dict[str, Any]:
        answers, plans = self.cleaned_data, settings.SCHEMES
        return {
            "currency": answers["currency"],
            "closed": [plan for plan in plans if not answers[f"open-{plan}"]],
            "fees": {plan: str(fee) for plan in plans if (fee := answers[f"fee-{plan}"]) is not None},
            "turnarounds": {plan: days for plan in plans if (days := answers[f"days-{plan}"])},
        }


class QuotaForm(forms.Form):
    mib = fields.IntegerField(label=_("Quota in MiB"), min_value=1, max_value=2**24)
