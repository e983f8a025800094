"""A lab's platform, and who a work order's sample is on one."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ocpp_gateway.forms.setup import LONGEST_IDENTITY
from ocpp_gateway.models import Platform
from ocpp_gateway.transport.upstream import address_problem, authority_problem


class PlatformForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=80, help_text=_("Vendors see this name, and reports print it."))
    address = forms.CharField(
        label=_("OCPP address"),
        max_length=300,
        widget=forms.TextInput({"placeholder": "wss://HOST/ocpp", "autocomplete": "off", "spellcheck": "false"}),
        help_text=_("The gateway appends a slash and the charger's identity. Only managers see the address."),
    )
    authority = forms.CharField(
        label=_("Authority to trust"),
        required=False,
        max_length=20_000,
        widget=forms.Textarea({"rows": 4, "spellcheck": "false"}),
        help_text=_("For wss, its CA's certificate as PEM. Leave it empty to trust the public authorities."),
    )

    def clean_address(self) -> str:
        if problem := address_problem(self.cleaned_data["address"]):
            raise forms.ValidationError(str(problem))
        return self.cleaned_data["address"]

    def clean_authority(self) -> str:
        if problem := authority_problem(self.cleaned_data["authority"]):
            raise forms.ValidationError(str(problem))
        return self.cleaned_data["authority"]


class UpstreamForm(forms.Form):
    platform: "forms.ModelChoiceField[Platform]" = forms.ModelChoiceField(
        None, label=_("Platform"), required=False, empty_label=_("None: the driver page stands in")
    )
    identity = forms.CharField(label=_("Identity on the platform"), required=False, max_length=LONGEST_IDENTITY)
    key = forms.CharField(
        label=_("Key on the platform"),
        required=False,
        max_length=200,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text=_("It is never shown again. Leave it empty to keep the present one."),
    )
    key_form = forms.ChoiceField(
        label=_("The key is"),
        required=False,
        choices=[("", _("Text")), ("hex", _("Hex, to be sent as its bytes")), ("none", _("Not needed"))],
    )

    def __init__(self, *arguments: Any, lab: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["platform"].queryset = Platform.objects.filter(lab=lab)  # type: ignore[attr-defined]

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        identity, typed, form = given.get("identity", ""), given.get("key", ""), given.get("key_form")
        if given.get("platform") and not (identity.strip(".") and identity.isprintable() and ":" not in identity):
            self.add_error("identity", _("Give the identity that the platform knows, without a colon."))
        try:
            key = b"" if form == "none" else (bytes.fromhex(typed) if form == "hex" else typed.encode()) or None
        except ValueError:
            raise forms.ValidationError({"key": _("Write each byte as two hex digits.")}) from None
        return {"platform": given.get("platform"), "identity": identity, "key": key}
