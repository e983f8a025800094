"""What the vendor needs to know and to declare, where its modules sit, and the trial at the installation."""

from collections import Counter
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from certification.access import require_role
from certification.inbox.limits import FILE_LIMIT
from certification.models import TESTERS, Progress, Role
from certification.pages import MemberRequest, posted, refusals_to, signed_in
from certification.refusal import Refused
from certification.text import _
from routeb import rules
from routeb.access import get_rotation
from routeb.forms.bench import TableForm
from routeb.forms.campaign import DeclarationForm, PerMeterForm, QuotaForm, SinceForm, TrialReadingForm
from routeb.judging.terms import Policy
from routeb.models import Rotation
from routeb.services import setup
from routeb.services.bench_import import METER_ID
from routeb.settings import settings_of
from routeb.tables import LARGEST_FILE, Row, read_table
from routeb.views.frames import campaign_page, step_page

_MODULE_COLUMNS = {
    "meter_id": METER_ID,
    "module": r"(han)?module(serial(no|number)?|id)?|serial(no|number)?|(han)?模組(序號)?",
}


def _path(rotation: Rotation) -> str:
    return reverse("routeb:setup", args=[rotation.pk])


@signed_in
def overview(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation, member = get_rotation(request.member, campaign_id), request.member
    policy = Policy(**(rotation.policy or settings_of(rotation.order.lab).policy))
    return campaign_page(
        request,
        rotation,
        "setup",
        tab="setup",
        host=settings.PUBLIC_HOST,
        port=settings.PORTS["ftp"],
        password=None if member.is_auditor or rotation.box.closed_at else rotation.box.password,
        file_limit=FILE_LIMIT,
        may_declare=member.is_vendor and rotation.campaign.progress == Progress.PREPARING,
        meters=[(meter, rotation.modules.get(meter.id)) for meter in rotation.bench.meters],
        duties=rules.CLIENT_DUTIES,
        rules=[*rules.decision_rules(policy), rules.PROOF_LIMIT],
    )


@signed_in
def declare(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, Role.VENDOR)
    declared = {"company_id": rotation.company_id, "addresses": rotation.client_addresses}
    return step_page(
        request,
        rotation,
        DeclarationForm(*posted(request), initial={**declared, "two_brands": bool(rotation.interference_accepted_by)}),
        lambda **answers: setup.declare_client(rotation.campaign, actor=request.member, **answers),
        title=_("Declare your client"),
        explanation=_("You can change this until the installation, when the lab confirms it."),
        back=_path(rotation),
        tab="setup",
    )


@signed_in
def renew_password(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, Role.VENDOR, *TESTERS)
    return step_page(
        request,
        rotation,
        forms.Form(*posted(request)),
        lambda: setup.renew_password(rotation.campaign, actor=request.member),
        title=_("Replace the password"),
        explanation=_("The old one stops working at once. The client can upload nothing until it has the new one."),
        back=_path(rotation),
        tab="setup",
    )


@signed_in
def raise_quota(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, *TESTERS)
    return step_page(
        request,
        rotation,
        QuotaForm(*posted(request), initial={"mib": 2 * rotation.box.quota // 2**20}),
        lambda mib: setup.raise_quota(rotation.campaign, actor=request.member, mib=mib),
        title=_("Raise the quota"),
        explanation=_("Every version of every file counts towards the quota."),
        back=_path(rotation),
        tab="setup",
    )


@signed_in
def place_modules(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    """A file only fills the form in, which is its preview."""
    rotation = get_rotation(request.member, campaign_id)
    require_role(request.member, rotation.order, *TESTERS)
    from_file, serials, notes = "from_file" in request.POST, rotation.modules, []
    file_form = TableForm(*posted(request)) if from_file else TableForm()
    if file_form.is_valid():
        with refusals_to(file_form):
            table = read_table(file_form.cleaned_data["file"].read(LARGEST_FILE + 1), _MODULE_COLUMNS)
            found, problems = _read_places(rotation, table.rows)
            serials, notes = serials | found, [*problems, *table.notes]
    form = PerMeterForm(None if from_file else posted(request)[0], meters=rotation.bench.meters, serials=serials)
    if form.is_valid():
        with refusals_to(form):
            setup.place_modules(rotation.campaign, actor=request.member, modules=form.cleaned_data)
            return redirect(_path(rotation))
    context = {"form": form, "file_form": file_form, "notes": notes, "unsaved": serials != rotation.modules}
    return campaign_page(request, rotation, "modules", tab="setup", **context)


def _read_places(rotation: Rotation, rows: Sequence[Row]) -> tuple[dict[str, str], list[Any]]:
    from routeb.judging.meters import MeterIndex

    index = MeterIndex([meter.id for meter in rotation.bench.meters])
    times = Counter(key for row in rows for key in (index[row["meter_id"]], row["module"]))
    found, problems = {}, []
    for row in rows:
        position = index[row["meter_id"]]
        if position < 0:
            problem = index.why_not(row["meter_id"])
        elif not row["module"] or times[position] > 1 or times[row["module"]] > 1:
            problem = _("Each meter and each module must stand in exactly one row.")
        else:
            found[index.meters[position]] = row["module"]
            continue
        problems.append(_("{place}: {problem}").of(place=row.place, problem=problem))
    return found, problems


@signed_in
def trial(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    from routeb.judging.trial import ASPECTS
    from routeb.services.trial import add_trial_reading, run_trial

    rotation = get_rotation(request.member, campaign_id)
    if request.method == "POST":
        require_role(request.member, rotation.order, *TESTERS)
    if (first := rotation.weeks.first()) is None:
        raise Refused(_("The trial takes place at the installation, which is not scheduled yet."))
    form = TrialReadingForm(*posted(request), meters=rotation.bench.meters, initial={"read_at": timezone.now()})
    if form.is_valid():
        with refusals_to(form):
            registers = [form.cleaned_data.pop(name) for name in ("sell", "buy", "kvarh")]
            add_trial_reading(rotation, actor=request.member, registers=registers, **form.cleaned_data)
            return redirect(request.get_full_path())
    since = SinceForm(request.GET)
    result = run_trial(first, (since.is_valid() and since.cleaned_data["since"]) or first.at(0, 0))
    checks = [(check, ASPECTS[check.aspect]) for check in result.checks]
    context = {"form": form, "since": since, "trial": result, "checks": checks, "first": first}
    return campaign_page(request, rotation, "trial", tab="setup", **context)
