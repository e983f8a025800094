"""The forms through which staff supply a week's evidence and answer its flags."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django import forms
from django.http import FileResponse, Http404, HttpResponse

from certification.access import require_role
from certification.files import open_stored
from certification.forms import ReasonForm
from certification.models import LAB_ROLES
from certification.pages import MemberRequest, download, posted, signed_in, takes_bodies_up_to
from certification.refusal import Refused
from certification.text import Text, _
from routeb import weeks
from routeb.access import get_evidence, get_week, week_to_change
from routeb.evidence import answers, supplying
from routeb.forms.week import (
    AnswerForm,
    CaptureForm,
    CutCorrectionForm,
    ExclusionForm,
    FolderForm,
    PowerCutForm,
    ReferenceForm,
)
from routeb.models import Capture, Exclusion, ReferenceFile, Week
from routeb.scores.shown import ShownWeek
from routeb.views.frames import step_page
from routeb.weeks import downtime_subject, open_downtime

LARGEST_CAPTURES = 16 * 2**30
_KINDS: dict[str, Any] = {"reference": ReferenceFile, "capture": Capture, "exclusion": Exclusion}
_WITHDRAWALS = {
    "reference": _("Withdraw this reference file"),
    "capture": _("Withdraw this capture"),
    "exclusion": _("Withdraw this exclusion"),
}


def _step(
    request: MemberRequest, week: Week, form: forms.Form, act: Callable[..., object], title: Text, explanation: Text
) -> HttpResponse:
    dated, back = _("{step}: week of {monday}").of(step=title, monday=week.monday), week.get_absolute_url()
    return step_page(request, week.rotation, form, act, title=dated, explanation=explanation, back=back, button=title)


def _each(add: Callable[[Any], object]) -> Callable[[list[Any]], None]:
    """One refused file does not cost the others, which may have taken long to send."""

    def add_all(chosen: list[Any]) -> None:
        reasons = []
        for file in chosen:
            try:
                add(file)
            except Refused as refusal:
                reasons.append(refusal.reason)
        if reasons:
            sentence = _("Files added: {added} of {total}. {reasons}")
            raise Refused(sentence.of(added=len(chosen) - len(reasons), total=len(chosen), reasons=reasons))

    return add_all


@signed_in
def add_reference(request: MemberRequest, week_id: UUID) -> HttpResponse:
    from routeb.judging.reference import LARGEST_REFERENCE

    week = week_to_change(request.member, week_id)
    act = _each(
        lambda file: supplying.add_reference(week, file.name, file.read(LARGEST_REFERENCE + 1), actor=request.member)
    )
    explanation = _(
        "The lab's own readings, in the columns of an upload or of a mapped export, at least every half hour. They "
        "should run from before Monday 12:00 until after the power cut's deadline. Several files are merged."
    )
    return _step(request, week, ReferenceForm(*posted(request)), act, _("Add reference readings"), explanation)


@takes_bodies_up_to(LARGEST_CAPTURES)
@signed_in
def add_capture(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = week_to_change(request.member, week_id)
    act = _each(lambda file: supplying.add_capture(week, file.name, file.file, actor=request.member))
    explanation = _("Capture on the link towards the meters. Packets from these addresses are counted: {addresses}.")
    explanation = explanation.of(addresses=week.client_addresses)
    return _step(request, week, CaptureForm(*posted(request)), act, _("Add captures"), explanation)


@signed_in
def import_folder(request: MemberRequest, week_id: UUID) -> HttpResponse:
    from routeb.evidence.folders import import_zipped_week

    if not get_week(request.member, week_id).order.lab.is_demonstration:
        raise Http404
    week = week_to_change(request.member, week_id)
    explanation = _("Only the demonstration lab can do this. Write a folder that fits this week with: {command}")
    meters = ",".join(each.meter.id for each in week.fittings)
    options = f"--monday {week.monday} --company-id {week.rotation.company_id} --meters {meters}"
    return _step(
        request,
        week,
        FolderForm(*posted(request)),
        lambda folder: import_zipped_week(week, folder.file, actor=request.member),
        _("Import a week folder"),
        explanation.of(command=f"gridcert simulate_han --out week {options}"),
    )


@signed_in
def record_power_cut(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week = week_to_change(request.member, week_id)
    return _step(
        request,
        week,
        (CutCorrectionForm if week.power_on else PowerCutForm)(
            *posted(request), initial={"off": week.power_off, "on": week.power_on}
        ),
        lambda working, unaided, **facts: supplying.record_power_cut(week, actor=request.member, **facts),
        _("Record the power cut"),
        _("Cut both panels and any gateway for five minutes on Friday {day}, from 13:00 on.").of(day=week.friday),
    )


@signed_in
def add_exclusion(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week, initial = week_to_change(request.member, week_id), {}
    for start, end in open_downtime(week, weeks.terms_of(week)):
        if downtime_subject((start, end)).partition("/")[0] == request.GET.get("downtime", "").partition("/")[0]:
            # The form drops seconds, so the end is rounded up.
            until = min(end + timedelta(minutes=1, microseconds=-1), week.at(7, 9))
            initial = {"start": start, "end": until, "reason": str(_("The lab's FTP server was down."))}
    return _step(
        request,
        week,
        ExclusionForm(*posted(request), initial=initial),
        lambda **period: supplying.add_exclusion(week, actor=request.member, **period),
        _("Exclude a period"),
        _("Only for a fault of the lab's bench or server. Its minutes leave the count, and deadlines move past it."),
    )


@signed_in
def explain_downtime(request: MemberRequest, week_id: UUID) -> HttpResponse:
    week, subject = week_to_change(request.member, week_id), request.GET.get("downtime", "")
    return _step(
        request,
        week,
        ReasonForm(*posted(request)),
        lambda reason: answers.answer_downtime(week, subject, actor=request.member, text=reason),
        _("Leave the downtime in"),
        _("Say why the downtime cannot have harmed the vendor. The report prints this."),
    )


@signed_in
def answer_flag(request: MemberRequest, week_id: UUID, test: str, flag: str) -> HttpResponse:
    week = week_to_change(request.member, week_id)
    shown = ShownWeek.of(week, for_vendor=False)
    group = next((each for each in shown.flags if (each.test, each.id) == (test, flag)), None) if shown else None
    if group is None:
        raise Http404
    return _step(
        request,
        week,
        AnswerForm(*posted(request), group=group, meters=[each.meter.id for each in week.fittings]),
        lambda **answer: answers.answer_flag(week, test, flag, actor=request.member, **answer),
        _("Answer the flag"),
        _("{test}: {flag}. A flag changes no count, but you may fail a module for it.").of(test=test, flag=group.title),
    )


def _item(request: MemberRequest, kind: str, item_id: UUID) -> Any:
    if kind not in _KINDS:
        raise Http404
    return get_evidence(request.member, _KINDS[kind], item_id)


@signed_in
def withdraw(request: MemberRequest, kind: str, item_id: UUID) -> HttpResponse:
    item = _item(request, kind, item_id)
    week = week_to_change(request.member, item.week_id)
    if isinstance(item, Exclusion):
        period = _("The period from {start} to {end} counts again, and the week of {monday} is scored again.")
        explanation = period.of(
            start=weeks.lab_time(week, item.start), end=weeks.lab_time(week, item.end), monday=week.monday
        )
    else:
        explanation = _("“{name}” is kept, but no longer counts. The week of {monday} is scored again.")
        explanation = explanation.of(name=item.name, monday=week.monday)
    return step_page(
        request,
        week.rotation,
        ReasonForm(*posted(request)),
        lambda reason: supplying.withdraw(item, actor=request.member, reason=reason),
        title=_WITHDRAWALS[kind],
        explanation=explanation,
        back=week.get_absolute_url(),
    )


@signed_in
def original(request: MemberRequest, kind: str, item_id: UUID) -> FileResponse:
    """For the lab alone: an original may hold other weeks' readings, and other people's traffic."""
    item = _item(request, kind, item_id)
    if isinstance(item, Exclusion) or request.member.is_vendor:
        raise Http404
    require_role(request.member, item.week.order, *LAB_ROLES)
    return download(open_stored(item.sha256), item.name)
