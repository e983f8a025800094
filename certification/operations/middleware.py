from typing import Any

from django.http import HttpResponseBase

from certification.operations.urls import PROBES
from certification.pages.middleware import Handler, protect_pages


def answer_probes(get_response: Handler) -> Handler:
    """First in line: a balancer asks by address and in plain HTTP, and must get its answer without a database."""

    def middleware(request: Any) -> HttpResponseBase:
        if request.method in ("GET", "HEAD") and (view := PROBES.get(request.path_info[1:])):
            response = protect_pages(view)(request)
            response["X-Content-Type-Options"] = "nosniff"
            return response
        return get_response(request)

    return middleware
