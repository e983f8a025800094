"""A lab's register of records, which is also a vendor's list of its reports."""

from typing import Any

from django.db.models import QuerySet
from django.db.models.fields.json import KT
from django.http import FileResponse, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from certification.access import of_own_vendor, require_role
from certification.models import LAB_ROLES
from certification.pages import MemberRequest, paged, signed_in, sorted_by
from certification.pages.spreadsheets import workbook_download
from certification.records.access import visible_records
from certification.records.forms import RegisterFilterForm
from certification.records.register import filtered, register_rows, with_scrutiny_for


@signed_in
def register(request: MemberRequest) -> HttpResponse:
    form, records = _wanted(request)
    return render(request, "records/register.html", {"form": form, "page": paged(request, records)})


@signed_in
def export_register(request: MemberRequest) -> FileResponse:
    require_role(request.member, request.member.organisation, *LAB_ROLES)
    rows = register_rows(_wanted(request)[1].iterator())
    return workbook_download({"Register": rows}, f"register-{timezone.localdate()}.xlsx")


def _wanted(request: MemberRequest) -> tuple[RegisterFilterForm, QuerySet[Any]]:
    form, records = RegisterFilterForm(request.GET), visible_records(request.member)
    if request.member.is_vendor:
        del form.fields["review"]
    else:
        records = with_scrutiny_for(request.member, records)
    form.full_clean()
    if form.cleaned_data.get("review"):
        records = records.filter(~of_own_vendor(request.member, "order"))
    records = filtered(records, form.cleaned_data).alias(
        party=KT("particulars__lab" if request.member.is_vendor else "particulars__customer")
    )
    orders = {"number": "number", "party": "party", "test": "order__plan", "verdict": "verdict"}
    return form, sorted_by(request, records, date=("issued_on", "signed_at"), **orders)
