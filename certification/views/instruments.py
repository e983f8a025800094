"""The register of instruments, and each one's page with all that it was used for."""

from collections import defaultdict
from collections.abc import Callable, Collection
from uuid import UUID

from django.db.models import Max, Min
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from certification.access import lab_of, one_or_404, require_role
from certification.files import open_stored
from certification.forms import InstrumentForm, LeaveForm, ReasonForm, SearchForm
from certification.models import TESTERS, Campaign, Instrument, Member, Role
from certification.pages import MemberRequest, download, lab_page, paged, posted, refusals_to, searched, signed_in
from certification.records.access import visible_records
from certification.services import instruments
from certification.text import Text, _


def get_instrument(member: Member, id: UUID) -> Instrument:
    return one_or_404(instruments.instruments_of(member.organisation), pk=id)


@signed_in
def register(request: MemberRequest) -> HttpResponse:
    search = SearchForm(request.GET)
    search.full_clean()
    listed = instruments.instruments_of(lab_of(request.member))
    page = paged(request, searched(listed, search.cleaned_data.get("q", ""), "name", "serial", "bay__name"))
    rows = [(each, instruments.place_of(each)) for each in page]
    return lab_page(request, "instruments", tab="instruments", search=search, page=page, rows=rows, **_days())


@signed_in
def detail(request: MemberRequest, instrument_id: UUID) -> HttpResponse:
    instrument = get_instrument(request.member, instrument_id)
    uses = instrument.uses.values("campaign").annotate(first=Min("used_on"), last=Max("used_on"))
    page = paged(request, list(uses.order_by("-last", "campaign")))
    ids = [row["campaign"] for row in page]
    campaigns = Campaign.objects.select_related("order__device", "order__vendor").defer("terms").in_bulk(ids)
    records = defaultdict(list)
    for record in visible_records(request.member).filter(campaign__in=ids):
        records[record.campaign_id].append(record)
    rows = [(campaigns[row["campaign"]], row, records[row["campaign"]]) for row in page]
    context = {"instrument": instrument, "place": instruments.place_of(instrument), "page": page, "rows": rows}
    return lab_page(request, "instrument", tab="instruments", **context, **_days())


def _days() -> dict[str, object]:
    return {"today": timezone.localdate(), "soon": timezone.localdate() + instruments.NOTICE}


@signed_in
def add(request: MemberRequest) -> HttpResponse:
    suggested = {name: request.GET[name] for name in ("kind", "name", "serial", "place") if name in request.GET}
    return _edit(request, Instrument(lab=lab_of(request.member)), suggested)


@signed_in
def edit(request: MemberRequest, instrument_id: UUID) -> HttpResponse:
    return _edit(request, get_instrument(request.member, instrument_id), {})


def _edit(request: MemberRequest, instrument: Instrument, suggested: dict[str, str]) -> HttpResponse:
    require_role(request.member, instrument.lab, *TESTERS)
    form = InstrumentForm(*posted(request), instance=instrument, initial=suggested)
    if form.is_valid():
        with refusals_to(form):
            attached = {"name": file.name, "file": file.file} if (file := form.cleaned_data["file"]) else {}
            instruments.save_instrument(form.placed(), actor=request.member, **attached)
            return redirect(instrument)
    return lab_page(request, "step", tab="instruments", form=form, title=_("Instrument"), back="instruments")


@signed_in
def allow(request: MemberRequest, instrument_id: UUID) -> HttpResponse:
    words = {"title": _("Allow its use"), "explanation": _("Each report that rests on it gives your name and reason.")}
    return _step(request, instrument_id, [Role.MANAGER], LeaveForm, instruments.allow_lapsed, words)


@signed_in
def report_fault(request: MemberRequest, instrument_id: UUID) -> HttpResponse:
    words = {"title": _("Report a fault"), "explanation": _("It is taken out of use, and the managers are told.")}
    return _step(request, instrument_id, TESTERS, ReasonForm, instruments.report_fault, words)


@signed_in
def clear_fault(request: MemberRequest, instrument_id: UUID) -> HttpResponse:
    words = {"title": _("Put it back in use")}
    return _step(request, instrument_id, TESTERS, ReasonForm, instruments.clear_fault, words)


def _step(
    request: MemberRequest,
    instrument_id: UUID,
    roles: Collection[Role],
    form_class: type[ReasonForm],
    service: Callable[..., None],
    words: dict[str, Text],
) -> HttpResponse:
    instrument = get_instrument(request.member, instrument_id)
    require_role(request.member, instrument.lab, *roles)
    form = form_class(*posted(request))
    if form.is_valid():
        with refusals_to(form):
            service(instrument, actor=request.member, **form.cleaned_data)
            return redirect(instrument)
    return lab_page(request, "step", tab="instruments", form=form, about=instrument, back="instruments", **words)


@signed_in
def certificate(request: MemberRequest, instrument_id: UUID) -> FileResponse:
    return certificate_download(get_instrument(request.member, instrument_id))


def certificate_download(instrument: Instrument) -> FileResponse:
    if not instrument.certificate_sha256:
        raise Http404
    return download(open_stored(instrument.certificate_sha256), instrument.certificate_name)
