"""Carrying a request out once, however often it is sent and to whichever process. Forms and the API share this."""

import hashlib
import json
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import IntegrityError, connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.crypto import salted_hmac

from certification.files import sha256_of
from certification.models import HandledRequest
from certification.vault import seal, unseal

REMEMBERED_FOR = timedelta(hours=24)
LONGEST_WAIT = timedelta(seconds=30)
_SALT = "certification.pages.repeats"  # Stored keys rest on it, and must outlast an upgrade.
_FORM_TYPES = ("multipart/form-data", "application/x-www-form-urlencoded")


class KeyReused(Exception):
    """The key was first sent with another request."""


class NoReply(Exception):
    """The request was sent before, and its reply is not ready, was lost with its process, or is no longer kept."""


@dataclass
class Writes:
    happened: bool = False


def digest(*parts: object) -> str:
    """Keyed, since a request may hold a password."""
    return salted_hmac(_SALT, json.dumps(parts, default=str), algorithm="sha256").hexdigest()


def fingerprint(request: HttpRequest) -> str:
    """Of what is asked for. A multipart body's bytes would not do, since its boundary differs each time."""
    if request.method != "POST" or request.content_type not in _FORM_TYPES:
        return digest(request.method, request.get_full_path(), hashlib.sha256(request.body).hexdigest())
    files = [(name, file.name, sha256_of(file)) for name, sent in request.FILES.lists() for file in sent]
    return digest(request.method, request.get_full_path(), sorted(request.POST.lists()), files)


def claim(key: str, fingerprint: str) -> tuple[HttpResponse, dict[str, Any]] | None:
    """None for the first request, which must then `remember` or `forget`. A repeat waits for what that remembers."""
    while True:
        first = HandledRequest.objects.filter(key=key).first()
        if first is None:
            try:
                with transaction.atomic():
                    HandledRequest.objects.create(key=key, fingerprint=fingerprint, started_at=timezone.now())
            except IntegrityError:
                continue
            return None
        if first.fingerprint != fingerprint:
            raise KeyReused
        if first.reply_kept_until and first.reply_kept_until > timezone.now():
            return _reply_of(first)
        if first.reply_kept_until or abs(timezone.now() - first.started_at) > LONGEST_WAIT:
            raise NoReply
        time.sleep(0.1)


def remember(key: str, response: HttpResponseBase, kept_for: timedelta, **extras: Any) -> None:
    sealed = ""
    if isinstance(response, HttpResponse):
        reply = {
            "status": response.status_code,
            "headers": dict(response.headers),
            "cookies": [cookie.OutputString() for cookie in response.cookies.values()],
            "content": response.content.decode("latin-1"),
            "extras": extras,
        }
        sealed = seal(zlib.compress(json.dumps(reply).encode()))
    until = timezone.now() + (kept_for if sealed else timedelta())
    HandledRequest.objects.filter(key=key).update(sealed_reply=sealed, reply_kept_until=until)


def forget(key: str) -> None:
    """For a request that changed nothing, and so may be sent again."""
    HandledRequest.objects.filter(key=key).delete()


def forget_old_requests() -> None:
    now = timezone.now()
    HandledRequest.objects.filter(started_at__lt=now - REMEMBERED_FOR).delete()
    HandledRequest.objects.filter(reply_kept_until__lt=now).exclude(sealed_reply="").update(sealed_reply="")


def _reply_of(first: HandledRequest) -> tuple[HttpResponse, dict[str, Any]]:
    reply = json.loads(zlib.decompress(unseal(first.sealed_reply)))
    response = HttpResponse(reply["content"].encode("latin-1"), status=reply["status"], headers=reply["headers"])
    for cookie in reply["cookies"]:
        response.cookies.load(cookie)
    return response, reply["extras"]


@contextmanager
def watching_writes() -> Iterator[Writes]:
    """Whether a view may have acted. Its status cannot tell: a refused form and a new token are both 200."""
    writes = Writes()

    def watch(execute: Any, sql: str, parameters: Any, many: bool, context: dict[str, Any]) -> Any:
        result = execute(sql, parameters, many, context)
        verb = sql.lstrip()[:6].upper()
        if verb == "INSERT" or (verb in ("UPDATE", "DELETE") and context["cursor"].rowcount):
            writes.happened = True
        return result

    with connection.execute_wrapper(watch):
        yield writes
