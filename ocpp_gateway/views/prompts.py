from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext

from certification.files import open_stored
from certification.pages import MemberRequest, download, post_only, signed_in
from certification.refusal import Refused
from ocpp_gateway.forms.runs import AnswerForm
from ocpp_gateway.runs.access import get_attachment, get_run
from ocpp_gateway.runs.prompts import answer_prompt
from ocpp_gateway.services.chargers import require_operator


@signed_in
@post_only
def answer(request: MemberRequest, run_id: UUID) -> HttpResponse:
    run = get_run(request.member, run_id)
    require_operator(request.member, run.charger)
    form = AnswerForm(request.POST, request.FILES)
    if not form.is_valid():
        causes = [cause for name in ("value", "remark") for cause in form.errors.get(name, [])]
        messages.error(request, " ".join([gettext("The answer could not be read. Try again."), *map(str, causes)]))
        return redirect(run)
    given = form.cleaned_data
    position, name = given.pop("prompt"), given["file"].name if given["file"] else ""
    try:
        answer_prompt(run, position, actor=request.member, file_name=name, **given)
    except Refused as refusal:
        messages.error(request, str(refusal.reason))
    return redirect(run)


@signed_in
def attachment(request: MemberRequest, run_id: UUID, position: int) -> HttpResponseBase:
    found = get_attachment(request.member, run_id, position)
    return download(open_stored(found.sha256), found.name)
