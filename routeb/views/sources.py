"""The bench's login, what it has delivered, and the mapping of the utility's exports."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core import signing
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from certification.access import one_or_404
from certification.files import read_stored, store
from certification.forms import ReasonForm
from certification.inbox.limits import FILE_LIMIT
from certification.inbox.models import Upload
from certification.models import Organisation
from certification.network.public_address import public_url
from certification.pages import MemberRequest, paged, posted, refusals_to, signed_in
from certification.refusal import Refused
from certification.text import _
from routeb.access import get_lab
from routeb.evidence import sources
from routeb.forms.exports import MappingForm, SampleForm, sample_table
from routeb.judging.exports import ColumnMapping, Conversion, read_sheets
from routeb.judging.findings import UnusableFile
from routeb.judging.meters import MeterIndex
from routeb.judging.reference import LARGEST_REFERENCE, failed_read_notes
from routeb.judging.rows.readings import LINE, METER, MINUTE
from routeb.judging.rows.stamps import moment_at
from routeb.models import Capture, ExportFormat, Meter, ReferenceFile, Week
from routeb.views.frames import section_page, step_page

_ROWS_SHOWN = 6


def _lab(request: MemberRequest) -> Organisation:
    lab = get_lab(request.member)
    sources.require_impartial(request.member, lab)
    return lab


@signed_in
def overview(request: MemberRequest) -> HttpResponse:
    lab = _lab(request)
    box = sources.login_of(lab)
    uploads = Upload.objects.filter(box__lab=lab, box__order=None).select_related("delivery").order_by("-pk")
    page = paged(request, uploads.filter(delivery__problem__isnull=False) if request.GET.get("refused") else uploads)
    return section_page(
        request,
        "sources",
        tab="bench",
        box=box,
        host=settings.PUBLIC_HOST,
        port=settings.PORTS["ftp"],
        http_url=public_url(reverse("inbox:drop")),
        file_limit=FILE_LIMIT,
        formats=ExportFormat.objects.filter(lab=lab),
        page=page,
        uploads=_with_weeks(list(page)),
    )


def _with_weeks(uploads: Sequence[Upload]) -> list[tuple[Upload, list[Week]]]:
    found = defaultdict(list)
    for kind in (Capture, ReferenceFile):
        for file in kind.objects.filter(upload__in=uploads, withdrawn_at=None).select_related("week"):
            found[file.upload_id].append(file.week)
    return [(upload, found[upload.pk]) for upload in uploads]


@signed_in
def renew_login(request: MemberRequest) -> HttpResponse:
    lab = _lab(request)
    exists = sources.login_of(lab) is not None
    return step_page(
        request,
        None,
        forms.Form(*posted(request)),
        lambda: sources.renew_login(lab, actor=request.member),
        title=_("Replace the password") if exists else _("Make the bench's login"),
        explanation=_("Whatever is sent with this password counts as the lab's evidence. Give it to no vendor."),
        is_final=exists,
        back=reverse("routeb:sources"),
        tab="bench",
    )


@signed_in
def add_format(request: MemberRequest) -> HttpResponse:
    lab, form = _lab(request), SampleForm(*posted(request))
    if form.is_valid():
        with refusals_to(form):
            name, content = form.cleaned_data["sample"].name, form.cleaned_data["sample"].read(LARGEST_REFERENCE + 1)
            _sheets(content, name)
            sample = signing.dumps([name, store(content).sha256], salt=f"{__name__} {lab.pk}")
            return redirect(reverse("routeb:format_map", query={"sample": sample}))
    explanation = _("Choose one export as a sample. You name its columns next, and see how it would be read.")
    context = {"title": _("Map an export's columns"), "button": _("Preview"), "back": reverse("routeb:sources")}
    return section_page(request, "step", tab="bench", form=form, explanation=explanation, **context)


def _sheets(content: bytes, name: str) -> Any:
    try:
        sheets = read_sheets(content, name)
    except UnusableFile as unusable:
        raise Refused(unusable.text) from None
    if not sample_table(sheets)[1]:
        raise Refused(_("{name} has no rows under a header.").of(name=name))
    return sheets


@signed_in
def map_columns(request: MemberRequest) -> HttpResponse:
    lab = _lab(request)
    try:
        name, sha256 = signing.loads(request.GET.get("sample", ""), salt=f"{__name__} {lab.pk}")
    except signing.BadSignature:
        return redirect("routeb:format_add")
    sheets, context = _sheets(read_stored(sha256), name), {}
    earlier = next((ColumnMapping.load(each.mapping) for each in sources.formats_fitting(lab, sheets)), None)
    form = MappingForm(*posted(request), sheets=sheets, replaces=earlier)
    if form.is_valid():
        mapping, reason = form.cleaned_data["mapping"], form.cleaned_data.get("reason", "")
        with refusals_to(form):
            context = _preview(lab, sources.try_mapping(lab, mapping, sheets, name), name)
            # Only what was seen is saved: a choice that was changed after the preview is shown first.
            context["seen"] = seen = signing.Signer(salt=__name__).signature(repr(mapping))
            if request.POST.get("save") == seen:
                sources.save_format(lab, mapping, actor=request.member, name=name, sha256=sha256, reason=reason)
                messages.success(request, str(_("The mapping is saved.")))
                return redirect("routeb:sources")
    header, rows = sample_table(sheets)
    sample = {"name": name, "header": header, "rows": rows[:_ROWS_SHOWN]}
    return section_page(request, "format_map", tab="bench", form=form, sample=sample, replaces=earlier, **context)


def _preview(lab: Organisation, read: Conversion, name: str) -> dict[str, Any]:
    readings = read.readings
    bench = MeterIndex(list(Meter.objects.filter(lab=lab).values_list("number", flat=True)))
    rows = [
        (line, moment_at(minute, lab.zone), readings.meters[meter], readings.registers.spelled(position))
        for position, (line, minute, meter) in enumerate(readings.table[[LINE, MINUTE, METER], :_ROWS_SHOWN].T.tolist())
    ]
    return {
        "readings": rows,
        "count": len(readings),
        "on_bench": len({bench[meter] for meter in readings.meters if bench[meter] >= 0}),
        "bench": len(bench.meters),
        "notes": failed_read_notes(name, readings),
    }


@signed_in
def remove_format(request: MemberRequest, format_id: UUID) -> HttpResponse:
    export = one_or_404(ExportFormat.objects.filter(lab=get_lab(request.member)), pk=format_id)
    _lab(request)
    return step_page(
        request,
        None,
        ReasonForm(*posted(request)),
        lambda reason: sources.remove_format(export, actor=request.member, reason=reason),
        title=_("Remove {item}").of(item=str(export)),
        explanation=_("Files that this mapping has read go on counting. To correct it, map the same export again."),
        is_final=True,
        back=reverse("routeb:sources"),
        tab="bench",
    )
