"""The lab's bench: its pages, and its way in from a spreadsheet and out again."""

from dataclasses import asdict
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core import signing
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from certification.access import one_or_404, require_role
from certification.models import TESTERS, InstrumentKind
from certification.pages import MemberRequest, posted, refusals_to, signed_in
from certification.pages.spreadsheets import workbook_download
from certification.refusal import Refused
from certification.services.instruments import instruments_of
from certification.text import _
from routeb.access import get_lab
from routeb.bench import importing, inventory
from routeb.bench.inventory import bench_sheets
from routeb.bench.spreadsheet import LARGEST_FILE, Row, read_spreadsheet
from routeb.forms import bench as bench_forms
from routeb.judging.bench import natural_order
from routeb.judging.rotation import Shortage, plan_rotation
from routeb.models import FanModel, MeterModel, Panel
from routeb.views.frames import section_page, step_page

_KINDS: dict[str, tuple[Any, Any]] = {
    "meter-model": (bench_forms.MeterModelForm, _("Meter model")),
    "meter": (bench_forms.MeterForm, _("Meter")),
    "fan-model": (bench_forms.FanModelForm, _("FAN model")),
    "fan-module": (bench_forms.FanModuleForm, _("FAN module")),
}
_FROZEN = _("A campaign keeps the bench as it was when it was scheduled, so this changes no result.")


@signed_in
def overview(request: MemberRequest) -> HttpResponse:
    lab = get_lab(request.member)
    meter_models = list(MeterModel.objects.filter(lab=lab).prefetch_related("meters"))
    meters = sorted((meter for model in meter_models for meter in model.meters.all()), key=lambda each: each.position)
    calibrated = {each.serial: each for each in instruments_of(lab).filter(kind=InstrumentKind.BENCH_METER)}
    for meter in meters:
        meter.instrument = calibrated.get(meter.number)  # type: ignore[attr-defined]
    fan_models = FanModel.objects.filter(lab=lab).prefetch_related("modules")
    try:
        weeks, shortages = len(plan_rotation(inventory.bench_of(lab))), []
    except Shortage as shortage:
        weeks, shortages = 0, shortage.reasons
    return section_page(
        request,
        "bench",
        tab="bench",
        meter_models=meter_models,
        panels=[(panel.label, [meter for meter in meters if meter.panel == panel]) for panel in Panel],
        fan_models=sorted(fan_models, key=lambda model: natural_order(str(model))),
        weeks=weeks,
        shortages=shortages,
    )


@signed_in
def edit_item(request: MemberRequest, kind: str, item_id: UUID | None = None) -> HttpResponse:
    item = _item(request, kind, item_id)
    form = _KINDS[kind][0](*posted(request), instance=item)
    if form.is_valid():
        with refusals_to(form):
            inventory.save_item(item, actor=request.member)
            return redirect("routeb:bench")
    remove = item_id and reverse("routeb:bench_remove", args=[kind, item_id])
    context = {"title": _KINDS[kind][1], "explanation": _FROZEN, "back": reverse("routeb:bench"), "remove": remove}
    return section_page(request, "step", tab="bench", form=form, button=_("Save"), **context)


@signed_in
def remove_item(request: MemberRequest, kind: str, item_id: UUID) -> HttpResponse:
    item = _item(request, kind, item_id)
    return step_page(
        request,
        None,
        forms.Form(*posted(request)),
        lambda: inventory.remove_item(item, actor=request.member),
        title=_("Remove {item}").of(item=str(item)),
        is_final=True,
        explanation=_FROZEN,
        back=reverse("routeb:bench"),
        tab="bench",
    )


def _item(request: MemberRequest, kind: str, item_id: UUID | None) -> inventory.Item:
    lab = get_lab(request.member)
    if kind not in _KINDS:
        raise Http404
    model = _KINDS[kind][0].Meta.model
    item = one_or_404(model.objects.filter(lab=lab), pk=item_id) if item_id else model(lab=lab)
    require_role(request.member, lab, *TESTERS)
    return item


@signed_in
def import_file(request: MemberRequest) -> HttpResponse:
    """The previewed rows travel in the page, so that nothing is stored until they are confirmed."""
    lab = get_lab(request.member)
    require_role(request.member, lab, *TESTERS)
    if "rows" in request.POST:
        importing.import_bench(lab, unpack_rows(request), actor=request.member)
        messages.success(request, str(_("The bench is imported.")))
        return redirect("routeb:bench")
    form, context = bench_forms.TableForm(*posted(request)), {}
    if form.is_valid():
        with refusals_to(form):
            table = read_spreadsheet(form.cleaned_data["file"].read(LARGEST_FILE + 1), importing.COLUMNS)
            context = {
                "preview": importing.Preview(lab, table.rows),
                "notes": table.notes,
                "rows": pack_rows(table.rows),
            }
    return section_page(request, "bench_import", tab="bench", form=form, **context)


def pack_rows(rows: list[Row]) -> str:
    return signing.dumps([asdict(row) for row in rows], salt=__name__, compress=True)


def unpack_rows(request: MemberRequest) -> list[Row]:
    try:
        return [Row(**row) for row in signing.loads(request.POST["rows"], salt=__name__)]
    except signing.BadSignature:
        raise Refused(_("The preview is no longer valid. Choose the file again.")) from None


@signed_in
def export_file(request: MemberRequest) -> FileResponse:
    return workbook_download(bench_sheets(get_lab(request.member)), "bench.xlsx")
