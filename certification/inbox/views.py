import base64
import posixpath

from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt

from certification.inbox.boxes import LOCKED_OUT, TooManyLogins, authenticate
from certification.inbox.limits import FILE_LIMIT, NoRoom
from certification.inbox.models import DropBox
from certification.inbox.receiving import receive
from certification.network.tls import authority_pem
from certification.refusal import Refused

UNNAMED = "upload"


def authority(request: HttpRequest) -> HttpResponse:
    """Public: it is what a device must trust for wss and FTPS."""
    pem = authority_pem()
    if pem is None:
        raise Http404
    disposition = {"Content-Disposition": 'attachment; filename="gridcert-ca.pem"'}
    return HttpResponse(pem, content_type="application/x-pem-file", headers=disposition)


@csrf_exempt  # Devices call it, with Basic authentication and no cookie.
def drop(request: HttpRequest, path: str = "") -> HttpResponse:
    """Takes a file as the body of a PUT or POST, or files as the parts of a form."""
    if request.method not in ("PUT", "POST"):
        raise Http404
    received_at, peer = timezone.now(), request.META.get("REMOTE_ADDR", "")
    try:
        box = _box_of(request, peer)
        if box is None:
            return _reply(401, "Wrong user name or password.", {"WWW-Authenticate": 'Basic realm="Gridcert inbox"'})
        files = _files(request, path)
        for name, content in files:
            receive(box, name, content, received_at=received_at, peer=peer)
    except TooManyLogins:
        return _reply(429, LOCKED_OUT)
    except Refused as refusal:
        return _reply(413 if isinstance(refusal, NoRoom) else 409, str(refusal.reason))
    # Some firmware takes any other status, even 201, as a failure.
    return _reply(200, "Stored.") if files else _reply(400, "The form holds no file.")


def _box_of(request: HttpRequest, peer: str) -> DropBox | None:
    kind, _, encoded = request.headers.get("Authorization", "").partition(" ")
    try:
        username, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return authenticate(username, password, peer) if kind.lower() == "basic" else None


def _files(request: HttpRequest, path: str) -> list[tuple[str, bytes]]:
    # Reading one byte more than the limit is enough to refuse the file.
    if request.method == "POST" and request.content_type == "multipart/form-data":
        parts = [part for _field, parts in request.FILES.lists() for part in parts]
        return [(_named(path, part.name), part.read(FILE_LIMIT + 1)) for part in parts]
    return [(_named(path, None), request.read(FILE_LIMIT + 1))]


def _named(path: str, name: str | None) -> str:
    return path if posixpath.basename(path) else path + (name or UNNAMED)


def _reply(status: int, sentence: str, headers: dict[str, str] | None = None) -> HttpResponse:
    return HttpResponse(f"{sentence}\n", status=status, content_type="text/plain; charset=utf-8", headers=headers)
