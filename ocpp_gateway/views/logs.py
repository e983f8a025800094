"""`ocpp_lint` as a page. Nothing is stored."""

from django.http import HttpResponse
from django.shortcuts import render

from certification.console import UnusableInput
from certification.pages import MemberRequest, posted, signed_in
from ocpp_gateway.forms.logs import LARGEST_LOG, MOST_FRAMES, LogForm
from ocpp_gateway.live.log_report import LogReport
from ocpp_gateway.logs.export import without_secrets
from ocpp_gateway.logs.linting import Linting
from ocpp_gateway.logs.sightings import Allowance, UnusableLog


@signed_in
def check_log(request: MemberRequest) -> HttpResponse:
    form, report = LogForm(*posted(request)), None
    if form.is_valid():
        try:
            report = _report(form)
        except UnusableInput as refusal:
            form.add_error(None, str(refusal.cause if isinstance(refusal, UnusableLog) else refusal))
    return render(request, "ocpp_gateway/logs/check.html", {"form": form, "report": report})


def _report(form: LogForm) -> LogReport:
    plan = "pea-volta" if form.cleaned_data["house_rules"] else None
    file, name = form.log()
    linting = Linting(file, name, plan, form.cleaned_data["charger"] or None, Allowance(name, LARGEST_LOG, MOST_FRAMES))
    report = LogReport(linting)
    for each in without_secrets(linting.judged()):
        report.add(each)
    return report
