"""The forms of the run pages and the driver page."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ocpp_gateway.plans.model import Plan
from ocpp_gateway.runs.prompts import LONGEST_REMARK

NOT_PASSED = "not passed"  # No id has a space.


class RunForm(forms.Form):
    """Its fields are named as the services' arguments. Each member gets those that they may set."""

    cases = forms.ChoiceField(label=_("What to run"), required=False)
    chosen = forms.MultipleChoiceField(label=_("Cases"), required=False, widget=forms.CheckboxSelectMultiple)
    timings = forms.ChoiceField(
        label=_("Timings"),
        choices=[("rehearsal", _("Rehearsal: short periods")), ("official", _("Official: the procedure's periods"))],
    )
    rig_url = forms.CharField(
        label=_("EV rig"),
        required=False,
        max_length=200,
        widget=forms.URLInput({"placeholder": "http://HOST:PORT"}),
        help_text=_("Without a rig, each physical step is asked of the operator."),
    )
    reason = forms.CharField(
        label=_("Reason for running a failed case again"),
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("The report lists every attempt, with this reason."),
    )
    attended = forms.BooleanField(
        label=_("Someone is at the charger to answer prompts"),
        required=False,
        initial=True,
        help_text=_("Otherwise, a check that needs a person is incomplete at once."),
    )

    def __init__(self, *arguments: Any, plan: Plan, without: set[str], not_passed: list[str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in without:
            del self.fields[name]
        self._not_passed = [id for id in not_passed if id in plan.cases]
        again = gettext("What did not pass (%(count)s)") % {"count": len(self._not_passed)}
        fields: Any = self.fields
        fields["chosen"].choices = cases = [(id, f"{id} {case.title}") for id, case in plan.cases.items()]
        fields["cases"].choices = [
            ("", gettext("The whole plan")),
            *([(NOT_PASSED, again)] if self._not_passed else []),
            (gettext("A group"), [(group.id, str(group.title)) for group in plan.groups]),
            (gettext("One case"), cases),
        ]

    def clean(self) -> dict[str, Any]:
        """Ticked cases are added to a group or a case, and take the place of the whole plan."""
        ticked, picked = self.cleaned_data.pop("chosen", []), self.cleaned_data.get("cases")
        cases = self._not_passed if picked == NOT_PASSED else [picked] if picked else []
        return self.cleaned_data | {"cases": [*cases, *ticked]}


class AnswerForm(forms.Form):
    prompt = forms.IntegerField(min_value=1, max_value=2**62)
    value = forms.CharField(required=False, max_length=100)
    declined = forms.BooleanField(required=False)
    remark = forms.CharField(required=False, max_length=LONGEST_REMARK)
    file = forms.FileField(required=False, allow_empty_file=True)


class PressForm(forms.Form):
    connector = forms.IntegerField(min_value=1)
    button = forms.ChoiceField(choices=[("start", ""), ("stop", "")])


class AddressForm(forms.Form):
    peer = forms.CharField(max_length=64)
    reason = forms.CharField(required=False, max_length=2000)
