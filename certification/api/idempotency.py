"""The `Idempotency-Key` header: a request that is sent again with its key acts once, and gets its first reply."""

import re
from collections.abc import Callable
from typing import Any

from django.http import HttpResponseBase
from django.utils.translation import gettext

from certification import repeats
from certification.api.errors import Invalid, error_reply
from certification.pages import MemberRequest

HEADER = "Idempotency-Key"
_KEY = r"^[!-~]{1,255}$"
PARAMETER: dict[str, Any] = {
    "name": HEADER,
    "in": "header",
    "required": False,
    "description": "A value of your own, such as a UUID. For 24 hours, a repeat with it gets the first reply.",
    "schema": {"type": "string", "pattern": _KEY},
}


def once(request: MemberRequest, act: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    given = request.headers[HEADER]
    if not re.fullmatch(_KEY, given):
        raise Invalid({HEADER: gettext("Give 1 to 255 ASCII characters, without spaces.")})
    key = repeats.digest("api", request.member.pk, given)
    try:
        first = repeats.claim(key, repeats.fingerprint(request))
    except repeats.KeyReused:
        raise Invalid({HEADER: gettext("This key was used for another request.")}) from None
    except repeats.NoReply:
        return error_reply(409, gettext("The first request with this key has no reply yet. It may have taken effect."))
    if first:
        first[0]["Idempotent-Replayed"] = "true"
        return first[0]
    with repeats.watching_writes() as writes:
        response = act()
    if response.status_code < 400 or (response.status_code >= 500 and writes.happened):
        repeats.remember(key, response, repeats.REMEMBERED_FOR)
    else:
        repeats.forget(key)
    return response
