"""Uploads a simulation's files over FTP or FTPS, at once or each at its time."""

import ftplib
import io
import ssl
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

from routeb.simulator.simulation import File

TIMEOUT_SECONDS = 60
RETRY_SECONDS = 30


class UploadFailed(Exception):
    def __init__(self, message: str, is_passing: bool = False) -> None:
        super().__init__(message)
        self.is_passing = is_passing  # Worth another try: the server was away or busy, and did not refuse.


def upload(url: str, files: Iterable[File], ca: str | None = None, active: bool = False) -> int:
    """`url` is ftp://USER:PASSWORD@HOST:PORT, or ftps:// for explicit TLS. Gives the number of files sent."""
    return sum(1 for _file in sending(url, files, ca, active))


def sending(url: str, files: Iterable[File], ca: str | None = None, active: bool = False) -> Iterator[File]:
    """Yields each file once the server has confirmed it."""
    address = urlsplit(url)
    if address.scheme not in ("ftp", "ftps") or not address.hostname:
        raise UploadFailed("the address must look like ftp://USER:PASSWORD@HOST:PORT, or ftps://")
    server, base, made = address.netloc.rpartition("@")[2], unquote(address.path).strip("/"), set()
    try:
        is_tls = address.scheme == "ftps"
        with ftplib.FTP_TLS(context=ssl.create_default_context(cafile=ca)) if is_tls else ftplib.FTP() as ftp:
            ftp.connect(address.hostname, address.port or 21, TIMEOUT_SECONDS)
            ftp.login(unquote(address.username or ""), unquote(address.password or ""))
            if isinstance(ftp, ftplib.FTP_TLS):
                ftp.prot_p()
            ftp.set_pasv(not active)
            for file in files:
                path = f"{base}/{file.name}".lstrip("/")
                if (folder := path.rpartition("/")[0]) not in made:
                    made.add(folder)
                    with suppress(ftplib.error_perm):  # It exists already.
                        ftp.mkd(folder)
                ftp.storbinary(f"STOR {path}", io.BytesIO(file.data))
                yield file
    except (ftplib.error_perm, ssl.SSLCertVerificationError, FileNotFoundError, ValueError) as error:
        raise UploadFailed(f"{server}: {error}") from error
    except ftplib.all_errors as error:
        raise UploadFailed(f"{server}: {error or 'the connection was closed'}", is_passing=True) from error


def sending_live(
    url: str,
    files: Sequence[File],
    ca: str | None = None,
    active: bool = False,
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[File | UploadFailed]:
    """Catches up, then sends each file at its time. Yields a passing failure, and then tries again."""
    done = 0
    while done < len(files):
        if (wait := (files[done].sent - now()).total_seconds()) > 0:
            sleep(min(wait, RETRY_SECONDS))  # In short steps, since a suspended machine's timers stand still.
            continue
        moment = now()
        try:
            for file in sending(url, [file for file in files[done:] if file.sent <= moment], ca, active):
                done += 1
                yield file
        except UploadFailed as failure:
            if not failure.is_passing:
                raise
            yield failure
            sleep(RETRY_SECONDS)
