"""Django's limits on a request, in words. Left alone, it answers each with a bare 400."""

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext
from django.views.decorators.csrf import requires_csrf_token


def limit_passed(error: BaseException | None) -> str | None:
    match error:
        case RequestDataTooBig():
            return gettext("Apart from its files, a request may have 2.5 MiB.")
        case TooManyFilesSent():
            return gettext("Send at most %(limit)s files at a time.") % {"limit": settings.DATA_UPLOAD_MAX_NUMBER_FILES}
        case TooManyFieldsSent():
            most = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS
            return gettext("A request may have at most %(limit)s fields.") % {"limit": most}
    return None


@requires_csrf_token
def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    reason = limit_passed(exception)
    return render(request, "400.html", {"reason": reason}, status=413 if reason else 400)
