import secrets
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect
from prometheus_client import CONTENT_TYPE_LATEST

from certification.access import require_role
from certification.accounts.sign_in import SignInAgainForm
from certification.models import TESTERS
from certification.operations import probes, recovery
from certification.operations.metrics import exposition
from certification.operations.status import GOOD, sections_for
from certification.pages import MemberRequest, refusals_as_messages, settings_page, signed_in
from certification.pages.middleware import Handler, protect_pages


def health(request: HttpRequest) -> HttpResponse:
    """Only that this process answers: restarting it would not mend a database."""
    return JsonResponse({"alive": True})


def readiness(request: HttpRequest) -> HttpResponse:
    """Without Redis, work only waits, so the pages stay in service."""
    parts = probes.reachable()
    is_ready = parts["database"] and parts["files"]
    return JsonResponse({"ready": is_ready, **parts}, status=200 if is_ready else 503)


def metrics(request: HttpRequest) -> HttpResponse:
    presented = request.headers.get("Authorization", "").encode(errors="replace")
    if not (settings.METRICS_TOKEN and secrets.compare_digest(presented, f"Bearer {settings.METRICS_TOKEN}".encode())):
        return HttpResponse(status=404)
    return HttpResponse(exposition(), content_type=CONTENT_TYPE_LATEST)


PROBES = {"healthz": health, "readyz": readiness, "metrics": metrics}


def answer_probes(get_response: Handler) -> Handler:
    """First in line: a balancer asks by address and in plain HTTP, and must get its answer without a database."""

    def middleware(request: Any) -> HttpResponseBase:
        if request.method in ("GET", "HEAD") and (view := PROBES.get(request.path_info[1:])):
            response = protect_pages(view)(request)
            response["X-Content-Type-Options"] = "nosniff"
            return response
        return get_response(request)

    return middleware


@signed_in
def status(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, *TESTERS)
    sections = sections_for(lab)
    is_well = all(line.tone == GOOD for lines in sections.values() for line in lines)
    return settings_page(request, "operations/status.html", tab="status", sections=sections, is_well=is_well)


@signed_in
def recovery_key(request: MemberRequest) -> HttpResponse:
    recovery.require_keeper(request.member)
    is_replacing = "replace" in request.POST
    form = SignInAgainForm(request.POST if is_replacing else None, user=request.member.user)
    if request.method == "POST" and (not is_replacing or form.is_valid()):
        act = recovery.replace if is_replacing else recovery.confirm_stored
        with refusals_as_messages(request):
            act(request.POST.get("fingerprint", ""), actor=request.member)
        return redirect("operations:recovery_key")
    state = recovery.current()
    key = recovery.derive(state)
    shown = {"confirmed_at": state.confirmed_at} if recovery.is_confirmed(state) else {"key": key}
    template = "operations/recovery_key.html"
    return settings_page(request, template, tab="status", form=form, fingerprint=recovery.fingerprint(key), **shown)
