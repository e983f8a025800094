"""The forms of the set-up page."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ocpp_gateway.models import Authentication
from ocpp_gateway.protocol.state import MAX_TAGS

LONGEST_IDENTITY = 48
LONGEST_TAG = 20
KEY_BYTES = range(16, 41)


class CredentialForm(forms.Form):
    authentication = forms.ChoiceField(
        label=_("How the charger proves itself"),
        widget=forms.RadioSelect,
        choices=[(each.value, each.label) for each in (Authentication.BASIC, Authentication.SECRET_IDENTITY)],
    )
    identity = forms.CharField(
        label=_("Identity"),
        required=False,
        max_length=LONGEST_IDENTITY,
        help_text=_("Only with a key, for a charger whose identity is fixed. Leave it empty to keep the present one."),
    )
    key = forms.CharField(
        label=_("The charger's own key, in hex"),
        required=False,
        max_length=200,
        widget=forms.TextInput({"autocomplete": "off"}),
        help_text=_("Leave it empty for a new, random key. Whoever knows the key can connect as this charger."),
    )

    def clean_identity(self) -> str:
        identity = self.cleaned_data["identity"]
        if not identity.isprintable() or identity == "ocpp":
            raise forms.ValidationError(_("This cannot stand in a charger's URL as its identity."))
        return identity

    def clean_key(self) -> bytes:
        try:
            key = bytes.fromhex(self.cleaned_data["key"])
        except ValueError:
            raise forms.ValidationError(_("Write each byte as two hex digits.")) from None
        if key and len(key) not in KEY_BYTES:
            raise forms.ValidationError(_("A key has 16 to 40 bytes, which is 32 to 80 hex digits."))
        return key

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        with_key = chosen.get("authentication") != Authentication.SECRET_IDENTITY
        if not with_key and (chosen.get("identity") or chosen.get("key")):
            raise forms.ValidationError(_("A secret identity is generated. Leave the identity and the key empty."))
        return {"with_key": with_key, "identity": chosen.get("identity"), "key": chosen.get("key")}


class CardsForm(forms.Form):
    tags = forms.CharField(
        label=_("Registered cards"),
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text=_("One idTag on each line. While none is registered, every card is accepted."),
    )

    def clean_tags(self) -> list[str]:
        tags = list(dict.fromkeys(line.strip() for line in self.cleaned_data["tags"].splitlines() if line.strip()))
        if len(tags) > MAX_TAGS or any(len(tag) > LONGEST_TAG for tag in tags):
            raise forms.ValidationError(
                _("There may be %(cards)d cards, each of up to %(length)d characters."),
                params={"cards": MAX_TAGS, "length": LONGEST_TAG},
            )
        return tags
