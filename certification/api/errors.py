"""Every error is one JSON shape: a stable code, and its cause in the member's language."""

import logging
from typing import Any

from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.http import Http404, HttpRequest, JsonResponse
from django.http.multipartparser import MultiPartParserError
from django.utils.translation import gettext
from ninja import Field, Schema
from ninja.errors import AuthenticationError, HttpError, ValidationError

from certification.files import MissingFile
from certification.pages.limits import limit_passed
from certification.refusal import Refused

logger = logging.getLogger("django.request")

ERRORS = {
    400: ("malformed", "The request cannot be read."),
    401: ("unauthenticated", "The token is missing, unknown or revoked."),
    403: ("forbidden", "Your role may not do this."),
    404: ("not-found", "It does not exist, or it is not yours."),
    405: ("method-not-allowed", "The address does not take this method."),
    409: ("refused", "The rules do not allow this now; the detail says why."),
    410: ("file-lost", "A stored file is missing or damaged. The lab can put it back from a backup."),
    413: ("too-large", "The body is over its limit."),
    422: ("invalid", "A value cannot be used; the fields say which."),
    500: ("server-error", "The fault is ours, and is in the server's log."),
}


class FieldError(Schema):
    field: str = Field(description="Its path, such as `features.phases`. Empty for the body as a whole.")
    detail: str


class Error(Schema):
    code: str = Field(description="One for each status, such as `not-found` or `refused`.")
    detail: str = Field(description="The cause, for a person to read.")
    fields: list[FieldError]


class Invalid(Exception):
    """Values that passed the description, but that a scheme's own form refuses."""

    def __init__(self, details: dict[str, str]) -> None:
        super().__init__(details)
        self.details = details


def error_reply(status: int, detail: str, fields: dict[str, str] | None = None) -> JsonResponse:
    listed = [{"field": field, "detail": cause} for field, cause in (fields or {}).items()]
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return JsonResponse({"code": ERRORS[status][0], "detail": detail, "fields": listed}, status=status, headers=headers)


def reply_to(request: HttpRequest, error: Any) -> JsonResponse:
    match error:
        case AuthenticationError():
            return error_reply(401, gettext("Send a valid token in the header “Authorization: Bearer TOKEN”."))
        case PermissionDenied():
            return error_reply(403, gettext("Your role may not do this."))
        case Http404():
            return error_reply(404, gettext("There is nothing of yours at this address."))
        case Refused():
            return error_reply(409, str(error.reason))
        case MissingFile():
            return error_reply(410, str(error.reason))
        case Invalid():
            return _invalid(error.details)
        case ValidationError():
            return _invalid({_field_at(each["loc"]): each["msg"] for each in error.errors})
        case _ if reason := limit_passed(error):
            return error_reply(413, reason)
        case HttpError() | MultiPartParserError() | SuspiciousOperation():
            cause = error.__cause__ or error
            return error_reply(400, gettext("The request cannot be read: %(cause)s") % {"cause": cause})
    logger.error("Internal Server Error: %s", request.path, exc_info=error)
    return error_reply(500, gettext("Something went wrong on our side. The server's log has the cause."))


def _invalid(details: dict[str, str]) -> JsonResponse:
    causes = (f"{field}: {cause}" if field else cause for field, cause in details.items())
    return error_reply(422, "; ".join(causes), details)


def _field_at(location: tuple[Any, ...]) -> str:
    """Ninja begins with the part of the request and, for a body or a filter, the name of our argument."""
    source, *steps = location
    has_argument = source == "body" or len(steps) > 1
    return ".".join(map(str, steps[has_argument:]))
