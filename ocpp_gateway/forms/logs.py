"""A log to be checked, pasted or uploaded."""

import io
from typing import IO, Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ocpp_gateway.logs.sightings import LONGEST_NAME

LARGEST_LOG = 8 << 20
MOST_FRAMES = 50_000


class LogForm(forms.Form):
    text = forms.CharField(
        label=_("Paste a log"),
        required=False,
        strip=False,  # Its lines keep their numbers.
        widget=forms.Textarea({"rows": 10, "spellcheck": "false", "wrap": "off"}),
        help_text=_("Upload one that is larger than 2 MiB."),
    )
    file = forms.FileField(label=_("Or upload one"), required=False, help_text=_("Up to 8 MiB, once unpacked."))
    charger = forms.CharField(
        label=_("Only this charger"),
        required=False,
        max_length=LONGEST_NAME,
        help_text=_("Its identity, if the log has several."),
    )
    house_rules = forms.BooleanField(label=_("Add what PEA VOLTA demands beyond OCPP"), required=False)

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.fields["text"].validators = []  # A serial console's NULs do no harm, since nothing is stored.

    def clean(self) -> None:
        if not self.errors and not self.cleaned_data["file"] and not self.cleaned_data["text"].strip():
            raise forms.ValidationError(_("Paste a log, or choose a file."))

    def log(self) -> tuple[IO[bytes], str]:
        """With its name. A file comes first, since the box still holds what was pasted last."""
        if file := self.cleaned_data["file"]:
            return file, file.name
        return io.BytesIO(self.cleaned_data["text"].encode()), gettext("Pasted text")
