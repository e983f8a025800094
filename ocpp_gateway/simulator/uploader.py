"""Carries a diagnostics file to the place that the central system named."""

import ftplib
import http.client
import ssl
from contextlib import closing
from io import BytesIO
from urllib.parse import SplitResult, quote, unquote, urlsplit
from uuid import uuid4

from websockets.headers import build_authorization_basic

from ocpp_gateway.simulator.effects import Upload

_TIMEOUT_SECONDS = 30


class UploadFailed(Exception):
    pass


def upload(file: Upload, trust: ssl.SSLContext) -> None:
    try:
        place = urlsplit(file.url)
        if place.scheme not in ("ftp", "ftps", "http", "https") or not place.hostname:
            raise UploadFailed("the location is not an ftp, ftps, http or https address")
        (_by_ftp if place.scheme.startswith("ftp") else _by_http)(place, file, trust)
    except (ftplib.Error, OSError, EOFError, http.client.HTTPException, ValueError) as error:
        raise UploadFailed(str(error) or type(error).__name__) from error


def _by_ftp(place: SplitResult, file: Upload, trust: ssl.SSLContext) -> None:
    with closing(ftplib.FTP_TLS(context=trust) if place.scheme == "ftps" else ftplib.FTP()) as ftp:
        ftp.connect(place.hostname or "", place.port or 21, _TIMEOUT_SECONDS)
        ftp.login(unquote(place.username or ""), unquote(place.password or ""))
        if isinstance(ftp, ftplib.FTP_TLS):
            ftp.prot_p()
        if folder := unquote(place.path).strip("/"):
            ftp.cwd(folder)
        ftp.storbinary(f"STOR {file.name}", BytesIO(file.content))
        ftp.quit()


def _by_http(place: SplitResult, file: Upload, trust: ssl.SSLContext) -> None:
    """OCPP names no method. Most servers want a form; the others get a PUT."""
    boundary = uuid4().hex
    heading = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{file.name}"\r\n\r\n'
    form = heading.encode() + file.content + f"\r\n--{boundary}--\r\n".encode()
    status = _request(place, trust, "POST", place.path or "/", form, f"multipart/form-data; boundary={boundary}")
    if status in (405, 501):
        path = f"{place.path.rstrip('/')}/{quote(file.name)}"
        status = _request(place, trust, "PUT", path, file.content, "application/octet-stream")
    if not 200 <= status < 300:
        raise UploadFailed(f"the server answered HTTP {status}")


def _request(place: SplitResult, trust: ssl.SSLContext, method: str, path: str, body: bytes, media_type: str) -> int:
    host = place.hostname or ""
    headers = {"Content-Type": media_type}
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
        return connection.getresponse().status
