from dataclasses import fields
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification.fields import IntegerField
from routeb.settings import LabSettings


def _countries() -> list[tuple[Any, Any]]:
    from holidays.registry import COUNTRIES

    named = {"TW": _("Taiwan"), "TH": _("Thailand")}
    english = {code: key.replace("_", " ").title() for key, (_class, code, *_aliases) in COUNTRIES.items()}
    others = [(code, f"{name} ({code})") for code, name in english.items() if code not in named]
    return [*named.items(), (_("Another country"), others)]


class SettingsForm(forms.Form):
    """The rules that fill a gap in the procedure. Those that it states, such as the 95%, are not offered."""

    late_rows = forms.ChoiceField(
        label=_("A correct row that comes after its hour's deadline"),
        choices=[("count", _("Counts as a success")), ("miss", _("Counts as a miss"))],
        widget=forms.RadioSelect,
    )
    clock_slack_minutes = IntegerField(label=_("Minutes that a client's clock may be off"), min_value=0, max_value=15)
    reference_gap_minutes = IntegerField(
        label=_("Most minutes between the reference readings that verify a row"), min_value=15, max_value=240
    )
    least_window_percent = IntegerField(
        label=_("Least share of the window left after exclusions, in percent"), min_value=1, max_value=100
    )
    capture_hours_percent = IntegerField(
        label=_("Least share of a test's time that must be captured, in percent"), min_value=1, max_value=100
    )
    idle_minutes = IntegerField(
        label=_("Minutes after the power cut over which a meter's load is judged"), min_value=15, max_value=240
    )
    idle_tolerances = IntegerField(
        label=_("Tolerances that a meter without load may move in that time"), min_value=0, max_value=100
    )
    holiday_country = forms.ChoiceField(label=_("Country whose holidays the planner warns of"), choices=_countries)
    quota_mib = IntegerField(label=_("FTP quota of a new campaign, in MiB"), min_value=16, max_value=2**20)
    capture_silence_minutes = IntegerField(
        label=_("Minutes without a capture before staff are warned"), min_value=10, max_value=7 * 24 * 60
    )
    reference_silence_minutes = IntegerField(
        label=_("Minutes without a reference reading before staff are warned"), min_value=20, max_value=7 * 24 * 60
    )

    def stored(self) -> dict[str, Any]:
        policy = dict(self.cleaned_data)
        return {each.name: policy.pop(each.name) for each in fields(LabSettings) if each.name in policy} | {
            "policy": policy
        }
