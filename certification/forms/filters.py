"""The forms that narrow a list."""

from datetime import date
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from certification import fields
from certification.days import within_days
from certification.models import TESTERS, Member, Status
from certification.models.orders import REPORT_WITHDRAWN, UNPAID, overdue
from certification.schemes import all_schemes


def filter_field(label: Any, choices: list[tuple[str, Any]]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=[("", _("Any")), *choices])


def plan_filter() -> forms.ChoiceField:
    return forms.ChoiceField(
        label=_("Test"),
        required=False,
        choices=lambda: [("", _("Any")), *((each.plan, str(each.title)) for each in all_schemes())],
    )


def verdict_filter() -> forms.ChoiceField:
    return filter_field(_("Verdict"), [("pass", _("Pass")), ("fail", _("Fail")), ("incomplete", _("Incomplete"))])


class SearchForm(forms.Form):
    q = forms.CharField(label=_("Search"), required=False, max_length=200, widget=forms.SearchInput)


class SpanForm(forms.Form):
    since = fields.DateField(label=_("First day"), required=False)
    until = fields.DateField(label=_("Last day"), required=False)

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", _("This day is before the first."))

    def within(self, field: str) -> Q:
        """Whole days in the present time zone."""
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        return within_days(field, since or date(1900, 1, 1), until or date(2999, 1, 1)) if since or until else Q()


class HistoryFilterForm(SearchForm, SpanForm):
    field_order = ["q"]


class OrderFilterForm(SearchForm, SpanForm):
    status = filter_field(
        _("Status"),
        [
            *Status.choices,
            ("report-withdrawn", REPORT_WITHDRAWN),
            ("overdue", _("Overdue")),
            ("unpaid", _("Not paid")),
        ],
    )
    verdict = verdict_filter()
    plan = plan_filter()
    assignee = forms.ModelChoiceField(Member.objects.none(), label=_("Assignee"), required=False, empty_label=_("Any"))
    field_order = ["q", "status", "plan", "verdict", "assignee"]

    def __init__(self, *arguments: Any, member: Member) -> None:
        super().__init__(*arguments)
        chosen: Any = self.fields
        chosen["since"].label = _("Submitted from")
        chosen["assignee"].queryset = member.organisation.members.filter(role__in=TESTERS).select_related("user")
        if member.is_vendor:
            del chosen["assignee"]

    def conditions(self) -> Q:
        """All but the search, as a filter of work orders."""
        exact = {name: value for name in ("verdict", "plan", "assignee") if (value := self.cleaned_data.get(name))}
        status = self.cleaned_data.get("status", "")
        special = {
            "": Q(),
            "report-withdrawn": Q(status=Status.ISSUED, report_withdrawn=True),
            "overdue": overdue(),
            "unpaid": UNPAID,
        }
        return Q(**exact) & special.get(status, Q(status=status, report_withdrawn=False)) & self.within("submitted_at")


class NotificationFilterForm(forms.Form):
    unread = forms.BooleanField(label=_("Unread only"), required=False)
