import base64
import posixpath
from typing import IO, cast

from django.core.exceptions import RequestDataTooBig, SuspiciousOperation
from django.core.files.uploadhandler import TemporaryFileUploadHandler
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.http.multipartparser import MultiPartParser, MultiPartParserError
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt

from certification.inbox.boxes import LOCKED_OUT, LOGIN_JOINT, TooManyLogins, authenticate
from certification.inbox.limits import FILE_LIMIT, NoRoom
from certification.inbox.models import DropBox, Upload
from certification.inbox.offers import note_fetched, offered
from certification.inbox.receiving import receive
from certification.inbox.refusals import note_refusal
from certification.network.tls import authority_pem
from certification.pages.downloads import download
from certification.refusal import Refused

UNNAMED = "upload"
_SENDING = ("PUT", "POST")
_ALLOW = {"Allow": ", ".join(_SENDING)}


def authority(request: HttpRequest) -> HttpResponse:
    """Public: it is what a device must trust for wss and FTPS."""
    pem = authority_pem()
    if pem is None:
        raise Http404
    disposition = {"Content-Disposition": 'attachment; filename="gridcert-ca.pem"'}
    return HttpResponse(pem, content_type="application/x-pem-file", headers=disposition)


@csrf_exempt  # Devices call it, with Basic authentication and no cookie.
def drop(request: HttpRequest, path: str = "") -> HttpResponseBase:
    """Takes a file as the body of a PUT or POST, or files as the parts of a form."""
    if request.method not in _SENDING:
        raise Http404
    return _serve(request, _basic_login(request), path)


@csrf_exempt
def upload(request: HttpRequest, login: str, folder: str, name: str) -> HttpResponseBase:
    """The same, with the login in the path. Some devices drop the slash after the folder.

    A GET fetches a file that the lab has offered, and no other.
    """
    username, _joint, password = login.partition(LOGIN_JOINT)
    return _serve(request, (username, password), f"{folder}/{name.lstrip('/')}")


def _serve(request: HttpRequest, login: tuple[str, str] | None, path: str) -> HttpResponseBase:
    received_at, peer, box = timezone.now(), request.META.get("REMOTE_ADDR", ""), None

    def refuse(status: int, sentence: str, headers: dict[str, str] | None = None) -> HttpResponse:
        note_refusal(box, peer, "HTTP", f"{status} {sentence}", is_ours=status == 413)
        return _reply(status, sentence, headers)

    try:
        box = authenticate(*login, peer) if login else None
        if box is None:
            return refuse(401, "Wrong user name or password.", {"WWW-Authenticate": 'Basic realm="Gridcert inbox"'})
        if request.method in ("GET", "HEAD") and (file := offered(box, path)):
            return _hand_over(request, box, file)
        if request.method == "GET" and posixpath.basename(path):
            return refuse(404, "There is no such file.")
        if request.method in ("HEAD", "OPTIONS"):  # Some try the address first.
            return _reply(200, "Ready.", _ALLOW)
        if request.method not in _SENDING:
            return refuse(405, "Send the file by PUT or POST.", _ALLOW)
        files = _files(request, path)
        for name, content in files:
            receive(box, name, content, received_at=received_at, peer=peer)
    except TooManyLogins:
        return refuse(429, LOCKED_OUT)
    except Refused as refusal:
        return refuse(413 if isinstance(refusal, NoRoom) else 409, str(refusal.reason))
    except RequestDataTooBig:
        return refuse(413, "A part of this size needs a filename.")
    except (MultiPartParserError, SuspiciousOperation):
        return refuse(400, "The form is malformed.")
    except OSError:
        note_refusal(box, peer, "HTTP", "500", is_ours=True)
        raise
    # Some firmware takes any other status, even 201, as a failure.
    return _reply(200, "Stored.") if files else refuse(400, "The form holds no file.")


def _hand_over(request: HttpRequest, box: DropBox, file: Upload) -> HttpResponseBase:
    response = download(file.open(), posixpath.basename(file.path))
    if request.method == "GET":
        note_fetched(box, file)
    return response


def _basic_login(request: HttpRequest) -> tuple[str, str] | None:
    kind, _, encoded = request.headers.get("Authorization", "").partition(" ")
    try:
        username, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return (username, password) if kind.lower() == "basic" else None


def _files(request: HttpRequest, path: str) -> list[tuple[str, bytes]]:
    # Reading one byte more than the limit is enough to refuse the file.
    if request.content_type != "multipart/form-data":
        return [(_named(path, None), request.read(FILE_LIMIT + 1))]
    # `request.FILES` has nothing for a PUT, or for a body in chunks, which states no length. Latin-1 loses no byte.
    meta = {**request.META, "CONTENT_LENGTH": FILE_LIMIT}
    fields, files = MultiPartParser(
        meta, cast(IO[bytes], request), [TemporaryFileUploadHandler(request)], "latin-1"
    ).parse()
    found = []
    for part in (part for _field, parts in files.lists() for part in parts):
        with part:
            found.append((_named(path, part.name), part.read(FILE_LIMIT + 1)))
    return found or [(_named(path, None), text.encode("latin-1")) for text in fields.getlist("file")]


def _named(path: str, name: str | None) -> str:
    return path if posixpath.basename(path) else path + (name or UNNAMED)


def _reply(status: int, sentence: str, headers: dict[str, str] | None = None) -> HttpResponse:
    return HttpResponse(f"{sentence}\n", status=status, content_type="text/plain; charset=utf-8", headers=headers)
