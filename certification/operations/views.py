import secrets

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from prometheus_client import CONTENT_TYPE_LATEST

from certification.access import require_role
from certification.models import TESTERS
from certification.operations import probes
from certification.operations.metrics import exposition
from certification.operations.status import GOOD, sections_for
from certification.pages import MemberRequest, settings_page, signed_in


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


@signed_in
def status(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, *TESTERS)
    sections = sections_for(lab)
    is_well = all(line.tone == GOOD for lines in sections.values() for line in lines)
    return settings_page(request, "operations/status.html", tab="status", sections=sections, is_well=is_well)
