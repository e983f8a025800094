"""The HTTP API: the routers that the apps contribute, behind a bearer token. A cookie counts for nothing here."""

import codecs
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from typing import Any

import orjson
from django.http import Http404, HttpRequest, HttpResponseBase, JsonResponse
from django.urls import path as route
from django.urls import re_path, reverse
from django.utils import timezone, translation
from django.utils.translation import gettext
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from ninja import NinjaAPI
from ninja.errors import HttpError, ValidationError
from ninja.parser import Parser
from ninja.security import HttpBearer

from certification.api import idempotency
from certification.api.errors import Error, error_reply, reply_to
from certification.contributions import from_apps
from certification.models import Member
from certification.pages import View
from certification.services.tokens import member_with_token
from certification.tenancy import tenant


class Token(HttpBearer):
    def authenticate(self, request: Any, token: str) -> Member | None:
        if request.member:
            return request.member
        request.member = member = member_with_token(token.strip())
        if member:
            request.contexts.enter_context(tenant(member.organisation))
            request.contexts.enter_context(timezone.override(member.organisation.zone))
            request.contexts.enter_context(translation.override(member.user.language))
        return member


class StrictJson(Parser):
    """Python's own parser lets NaN and lone surrogates through, which no database or report can hold."""

    def parse_body(self, request: HttpRequest) -> Any:
        return orjson.loads(request.body.removeprefix(codecs.BOM_UTF8))


def _assemble() -> NinjaAPI:
    summary = "Work orders, test runs, results and signed records of a certification lab."
    api = NinjaAPI(
        title="Gridcert", version="1", description=summary, auth=Token(), parser=StrictJson(), openapi_url=None
    )
    for kind in (Exception, Http404, HttpError, ValidationError):  # Ninja has handlers of its own for these.
        api.add_exception_handler(kind, reply_to)
    # What all schemes share comes first, since the description keeps this order.
    for routers in sorted(from_apps("api", "ROUTERS"), key=lambda routers: not _is_shared(routers[0])):
        for router in routers:
            api.add_router("", router)
    return api


def _is_shared(router: Any) -> bool:
    first = next(iter(router.path_operations.values())).operations[0]
    return first.view_func.__module__.startswith("certification")


def _as_api_view(view: View) -> View:
    """The request begins in no tenant. What its token enters lasts until the reply is made."""

    @csrf_exempt
    @wraps(view)
    def answer(request: Any, **arguments: str) -> HttpResponseBase:
        with tenant(None), ExitStack() as request.contexts:
            request.member = None
            response = _once(request, lambda: view(request, **arguments))
            if response.status_code == 405:
                allowed = response["Allow"]
                response = error_reply(405, gettext("This address takes only %(methods)s.") % {"methods": allowed})
                response["Allow"] = allowed
            response["Content-Language"] = translation.get_language()
            return response

    return answer


def _once(request: Any, act: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """A key belongs to a membership, so the token is read first. Without a good one, the operation refuses."""
    if idempotency.HEADER not in request.headers or not _is_write(request) or not Token()(request):
        return act()
    try:
        return idempotency.once(request, act)
    except Exception as error:
        return reply_to(request, error)


def _is_write(request: Any) -> bool:
    """One that its address takes. Any other is refused for its method, whatever its key was used for."""
    name, method = request.resolver_match.url_name, request.method.lower()
    here = (path for path in description()["paths"].values() if name in (op["operationId"] for op in path.values()))
    return method != "get" and method in next(here, ())


@cache
def description() -> dict[str, Any]:
    described = dict(_api.get_openapi_schema(path_prefix=reverse("api:description").removesuffix("openapi.json")))
    error = Error.model_json_schema(ref_template="#/components/schemas/{model}")
    described["components"]["schemas"] |= {**error.pop("$defs"), "Error": error}
    text = orjson.dumps(described, option=orjson.OPT_NON_STR_KEYS)
    described = orjson.loads(text)
    for path in described["paths"].values():
        for method in path.keys() - {"get"}:
            path[method]["parameters"].append(idempotency.PARAMETER)
    # Ninja also lists the classes behind query parameters, to which nothing refers.
    schemas = described["components"]["schemas"].items()
    described["components"]["schemas"] = {name: each for name, each in schemas if f'/schemas/{name}"'.encode() in text}
    return described


@require_safe
def _describe(request: HttpRequest) -> JsonResponse:
    return JsonResponse(description())


def _nowhere(request: HttpRequest) -> JsonResponse:
    return error_reply(404, gettext("The API has no such address. None of its addresses ends in a slash."))


_api = _assemble()

app_name = "api"
urlpatterns = [
    route("openapi.json", _describe, name="description"),
    *(pattern for pattern in _api.urls[0] if pattern.name != "api-root"),  # type: ignore[union-attr]
    re_path("", _nowhere, name="nowhere"),
]
for _pattern in urlpatterns:
    _pattern.callback = _as_api_view(_pattern.callback)  # type: ignore[arg-type]
