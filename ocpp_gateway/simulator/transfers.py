"""Carries a log to the place that the central system named, and firmware from it."""

import ftplib
import http.client
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from urllib.parse import SplitResult, quote, unquote, urlsplit
from uuid import uuid4

from websockets.headers import build_authorization_basic

from ocpp_gateway.simulator.effects import Download, Upload

_TIMEOUT_SECONDS = 30
_LARGEST_DOWNLOAD = 64 * 2**20  # The rest is left unread.


class TransferFailed(Exception):
    pass


def upload(file: Upload, trust: ssl.SSLContext) -> None:
    with _place(file.url) as place:
        if not place.scheme.startswith("ftp"):
            return _upload_by_http(place, file, trust)
        with _ftp(place, trust) as ftp:
            if folder := unquote(place.path).strip("/"):
                ftp.cwd(folder)
            ftp.storbinary(f"STOR {file.name}", BytesIO(file.content))


def download(file: Download, trust: ssl.SSLContext) -> bytes:
    with _place(file.url) as place:
        if not place.scheme.startswith("ftp"):
            status, content = _request(place, trust, "GET", place.path or "/")
            _require_success(status)
            return content
        received = BytesIO()
        with _ftp(place, trust) as ftp:
            command = f"RETR {unquote(place.path).lstrip('/')}"
            ftp.retrbinary(command, lambda chunk: received.write(chunk[: _LARGEST_DOWNLOAD - received.tell()]))
        return received.getvalue()


@contextmanager
def _place(url: str) -> Iterator[SplitResult]:
    try:
        place = urlsplit(url)
        if place.scheme not in ("ftp", "ftps", "http", "https") or not place.hostname:
            raise TransferFailed("the location is not an ftp, ftps, http or https address")
        yield place
    except (ftplib.Error, OSError, EOFError, http.client.HTTPException, ValueError) as error:
        raise TransferFailed(str(error) or type(error).__name__) from error


@contextmanager
def _ftp(place: SplitResult, trust: ssl.SSLContext) -> Iterator[ftplib.FTP]:
    with closing(ftplib.FTP_TLS(context=trust) if place.scheme == "ftps" else ftplib.FTP()) as ftp:
        ftp.connect(place.hostname or "", place.port or 21, _TIMEOUT_SECONDS)
        ftp.login(unquote(place.username or ""), unquote(place.password or ""))
        if isinstance(ftp, ftplib.FTP_TLS):
            ftp.prot_p()
        yield ftp
        ftp.quit()


def _upload_by_http(place: SplitResult, file: Upload, trust: ssl.SSLContext) -> None:
    """OCPP names no method. Most servers want a form; the others get a PUT."""
    boundary = uuid4().hex
    heading = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{file.name}"\r\n\r\n'
    form = heading.encode() + file.content + f"\r\n--{boundary}--\r\n".encode()
    status = _request(place, trust, "POST", place.path or "/", form, f"multipart/form-data; boundary={boundary}")[0]
    if status in (405, 501):
        path = f"{place.path.rstrip('/')}/{quote(file.name)}"
        status = _request(place, trust, "PUT", path, file.content, "application/octet-stream")[0]
    _require_success(status)


def _require_success(status: int) -> None:
    if not 200 <= status < 300:
        raise TransferFailed(f"the server answered HTTP {status}")


def _request(
    place: SplitResult, trust: ssl.SSLContext, method: str, path: str, body: bytes | None = None, media_type: str = ""
) -> tuple[int, bytes]:
    host = place.hostname or ""
    headers = {"Content-Type": media_type} if media_type else {}
    if place.username:
        headers["Authorization"] = build_authorization_basic(unquote(place.username), unquote(place.password or ""))
    if place.scheme == "https":
        connection: http.client.HTTPConnection = http.client.HTTPSConnection(
            host, place.port, timeout=_TIMEOUT_SECONDS, context=trust
        )
    else:
        connection = http.client.HTTPConnection(host, place.port, timeout=_TIMEOUT_SECONDS)
    with closing(connection):
        connection.request(method, f"{path}?{place.query}" if place.query else path, body, headers)
        response = connection.getresponse()
        return response.status, response.read(_LARGEST_DOWNLOAD)
