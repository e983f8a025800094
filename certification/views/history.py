"""The entries of the audit trail that concern the lab itself."""

import json
from itertools import chain

from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast
from django.http import FileResponse, HttpResponse
from django.utils import timezone

from certification.access import lab_of
from certification.contributions import from_apps
from certification.forms import HistoryFilterForm
from certification.models import AuditEntry
from certification.pages import MemberRequest, paged, settings_page, signed_in
from certification.pages.spreadsheets import workbook_download
from certification.text import _


@signed_in
def page(request: MemberRequest) -> HttpResponse:
    form, entries = _wanted(request)
    context = {"form": form, "page": paged(request, entries)}
    return settings_page(request, "certification/settings/history.html", tab="history", **context)


@signed_in
def export(request: MemberRequest) -> FileResponse:
    header = [_("Entry"), _("Time"), _("Who"), _("What happened"), "SHA-256"]
    rows = (
        (each.sequence, each.at, each.actor_name, each.sentence, each.hash) for each in _wanted(request)[1].iterator()
    )
    return workbook_download({"History": chain([header], rows)}, f"history-{timezone.localdate()}.xlsx")


def _wanted(request: MemberRequest) -> tuple[HistoryFilterForm, QuerySet[AuditEntry]]:
    form = HistoryFilterForm(request.GET)
    form.full_clean()
    entries = AuditEntry.objects.filter(form.within("at"), lab=lab_of(request.member), order=None)
    entries = entries.alias(stored=Cast("values", TextField()))
    for word in form.cleaned_data.get("q", "").split():
        entries = entries.filter(_reads(word))
    return form, entries.order_by("-sequence")


def _reads(word: str) -> Q:
    """A sentence is stored as its action and its values, which SQLite keeps with JSON's escapes."""
    sentences = {action: text for each in from_apps("events", "SENTENCES") for action, text in each.items()}
    actions = [action for action, sentence in sentences.items() if word.casefold() in str(sentence).casefold()]
    in_values = Q(stored__icontains=word) | Q(stored__icontains=json.dumps(word)[1:-1])
    return Q(action__in=actions) | Q(actor_name__icontains=word) | in_values
