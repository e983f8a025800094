"""A revision of a plan, as a form made from the plan's parameters and items."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from certification.fields import DateField, DecimalField, IntegerField, plain
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.bench.terms import InvalidTerms
from ocpp_gateway.plans import revising
from ocpp_gateway.plans.model import Case, Plan
from ocpp_gateway.plans.parameters import Names, Number, Parameter

_REQUIRED, _NOT_REQUIRED = "required", "not_required"


class ManualItemForm(forms.Form):
    title = forms.CharField(label=_("Title"), max_length=revising.LONGEST_TITLE)
    instruction = forms.CharField(
        label=_("Instruction to the operator"),
        max_length=revising.LONGEST_INSTRUCTION,
        widget=forms.Textarea({"rows": 2}),
    )
    least = DecimalField(label=_("Lower limit"), required=False, max_digits=18, decimal_places=6)
    most = DecimalField(label=_("Upper limit"), required=False, max_digits=18, decimal_places=6)
    unit = forms.CharField(label=_("Unit"), required=False, max_length=revising.LONGEST_UNIT)
    photo = forms.BooleanField(label=_("A photo is required"), required=False)

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            try:
                revising.check_limits(self.item, "most")
            except InvalidTerms as invalid:
                self.add_error(invalid.name, str(invalid.reason))
        return self.cleaned_data

    @property
    def item(self) -> ManualItem:
        given = self.cleaned_data
        least, most = ("" if given[name] is None else f"{given[name]:f}" for name in ("least", "most"))
        return ManualItem(given["title"], given["instruction"], least, most, given["unit"], given["photo"])


ManualItemForms = forms.formset_factory(
    ManualItemForm,
    can_delete=True,
    can_delete_extra=False,
    max_num=revising.MOST_MANUAL_ITEMS,
    absolute_max=revising.MOST_MANUAL_ITEMS + 1,
    validate_max=True,
)


class RevisionForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=revising.LONGEST_NAME)
    date = DateField(label=_("In force from"), help_text=_("Campaigns that start on this day or later freeze it."))

    def __init__(self, data: Any, plan: Plan, start: Revision) -> None:
        super().__init__(data, initial={"name": start.name, "date": start.date}, label_suffix="")
        self.plan = plan
        if plan.visit:
            self.fields["requires_platform"] = forms.BooleanField(
                label=_("The real platform is required"),
                required=False,
                initial=start.requires_platform,
                help_text=_("No campaign then starts with the driver page in place of the app."),
            )
        for each in plan.parameters:
            self.fields[each.name], value = _field_for(each), start.values.get(each.name, each.published)
            self.initial[each.name] = ", ".join(value) if isinstance(value, tuple) and _is_typed(each) else value
        for id, case in plan.cases.items():
            self.fields[_item_field(id)] = _requirement_field(case)
        for ids, requirement in ((start.required, _REQUIRED), (start.not_required, _NOT_REQUIRED)):
            self.initial.update({_item_field(id): requirement for id in ids})
        self.items = ManualItemForms(data, initial=[asdict(each) for each in start.manual_items], prefix="manual")

    def clean(self) -> dict[str, Any]:
        if not self.items.is_valid():
            raise forms.ValidationError([*self.items.non_form_errors(), gettext("Correct the marked manual items.")])
        try:
            if not self.errors:
                revising.checked(self.revision, self.plan)
        except InvalidTerms as invalid:
            self.add_error(invalid.name if invalid.name in self.fields else None, str(invalid.reason))
        return self.cleaned_data

    @property
    def revision(self) -> Revision:
        given, kept = self.cleaned_data, (form for form in self.items if form not in self.items.deleted_forms)
        return Revision(
            given["name"],
            given["date"].isoformat(),
            {each.name: _value(each, given) for each in self.plan.parameters},
            tuple(id for id in self.plan.cases if given[_item_field(id)] == _REQUIRED),
            tuple(id for id in self.plan.cases if given[_item_field(id)] == _NOT_REQUIRED),
            tuple(form.item for form in kept if form.cleaned_data),
            given.get("requires_platform", False),
        )

    def numbers(self) -> list[forms.BoundField]:
        return [self[each.name] for each in self.plan.parameters if isinstance(each, Number)]

    def lists(self) -> list[forms.BoundField]:
        return [self[each.name] for each in self.plan.parameters if isinstance(each, Names)]

    def requirements(self) -> list[forms.BoundField]:
        return [self[_item_field(id)] for id in self.plan.cases]


def with_another_item(data: Any) -> Any:
    """The same answers, and room for one more manual item."""
    more, count = data.copy(), data.get("manual-TOTAL_FORMS", "")
    if count.isdecimal() and len(count) < 4:
        more["manual-TOTAL_FORMS"] = min(int(count) + 1, revising.MOST_MANUAL_ITEMS)
    return more


def _item_field(id: str) -> str:
    return f"item-{id}"


def _is_typed(parameter: Parameter) -> bool:
    return isinstance(parameter, Names) and parameter.is_open


def _value(parameter: Parameter, given: Mapping[str, Any]) -> Any:
    value = given[parameter.name]
    if _is_typed(parameter):
        return tuple(filter(None, re.split(r"[\s,;、]+", plain(value))))
    return tuple(value) if isinstance(value, list) else value


def _field_for(parameter: Parameter) -> forms.Field:
    label = str(parameter.label)
    if isinstance(parameter, Number):
        published = gettext("Published: %(value)s") % {"value": parameter.published}
        return IntegerField(label=label, min_value=parameter.least, max_value=parameter.most, help_text=published)
    published = gettext("Published: %(value)s") % {"value": ", ".join(parameter.published)}
    if parameter.is_open:
        return forms.CharField(label=label, max_length=4000, widget=forms.Textarea({"rows": 3}), help_text=published)
    choices = [(name, name) for name in parameter.known]
    return forms.MultipleChoiceField(
        label=label, choices=choices, widget=forms.CheckboxSelectMultiple({"class": "ticks"}), help_text=published
    )


def _requirement_field(case: Case) -> forms.Field:
    usual = [("", revising.usual_requirement(case)), *([(_REQUIRED, revising.REQUIRED)] if case.option else [])]
    choices = [(value, str(label)) for value, label in (*usual, (_NOT_REQUIRED, revising.NOT_REQUIRED))]
    return forms.ChoiceField(label=f"{case.id} {case.title}", choices=choices, required=False)
