"""A lab's public list of the products that have passed. Each scheme says which of its records may stand on it."""

from functools import reduce
from itertools import chain
from operator import or_
from uuid import UUID

from django.db.models import Q, QuerySet
from django.db.models.fields.json import KT
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import render

from certification.access import one_or_404
from certification.models import Organisation
from certification.network.public_address import public_url
from certification.pages import paged, searched
from certification.pages.spreadsheets import csv_download
from certification.records.forms import ApprovedFilterForm
from certification.records.models import IS_CURRENT, Record
from certification.schemes import all_schemes
from certification.tenancy import tenant

_SHOWN = ("customer", "manufacturer", "model", "firmware")  # The search must not tell of any other particular.


def page(request: HttpRequest, lab_id: UUID, plan: str = "") -> HttpResponse:
    lab = one_or_404(Organisation.labs(), pk=lab_id)
    form = ApprovedFilterForm({"plan": plan} | request.GET.dict())
    with tenant(lab):
        found = paged(request, _listed(lab, form))
        rows = [(record, _link(record)) for record in found]
    return render(request, "records/approved.html", {"lab": lab, "form": form, "page": found, "rows": rows})


def export(request: HttpRequest, lab_id: UUID) -> FileResponse:
    lab = one_or_404(Organisation.labs(), pk=lab_id)
    header = ["vendor", "manufacturer", "model", "firmware", "test", "issued_on", "report", "check"]
    with tenant(lab):
        rows = (
            [*map(each.particulars.get, _SHOWN), each.order.scheme.title, each.issued_on, each.number, _link(each)]
            for each in _listed(lab, ApprovedFilterForm(request.GET)).iterator()
        )
        return csv_download(chain([header], rows), "approved.csv")


def _listed(lab: Organisation, form: ApprovedFilterForm) -> QuerySet[Record]:
    form.full_clean()
    schemes = [each for each in all_schemes() if form.cleaned_data.get("plan") in ("", None, each.plan)]
    allowed = reduce(or_, (Q(order__plan=each.plan) & each.on_public_list() for each in schemes))
    records = Record.objects.filter(IS_CURRENT, allowed, lab=lab, verdict="pass")
    records = records.alias(**{name: KT(f"particulars__{name}") for name in _SHOWN}).select_related("order")
    return searched(records, form.cleaned_data.get("q", ""), "number", *_SHOWN, plan="order__plan")


def _link(record: Record) -> str:
    """It shows the report's first page, so it needs the vendor's own word, whatever listed the product."""
    return public_url(record.public_path) if record.order.may_be_listed else ""
