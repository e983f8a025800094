"""The settings of the database, Redis, the file store and the mail server, from the variables that name them."""

import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, quote, unquote, urlencode, urlsplit

import environ

from certification.console import UnusableInput
from portal.home import Home

_SQLITE_OPTIONS = {
    # A transaction that began as a reader could not wait for the write lock.
    "transaction_mode": "IMMEDIATE",
    "timeout": 30,
    # FULL, because what we acknowledge must survive a power cut. On macOS, only fullfsync reaches the disk.
    "init_command": "PRAGMA fullfsync=ON; PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    # The gateway's statements differ with each batch and are large. Keeping the usual 128 takes tens of megabytes.
    "cached_statements": 16,
}
# Without these, a server that vanishes holds its clients for as long as the system's TCP timeouts, which is hours.
_POSTGRESQL_OPTIONS = {
    "application_name": "gridcert",
    "connect_timeout": 10,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}
_REDIS_SCHEMES = {"redis": "redis", "valkey": "redis", "rediss": "rediss", "valkeys": "rediss", "unix": "unix"}
_REDIS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_MAIL_PORTS = {"smtps": 465, "smtp+ssl": 465, "smtp+tls": 587, "smtp": 25}


@dataclass(frozen=True)
class Redis:
    """One server, in the words of each client. Left alone, they read an address differently."""

    url: str
    broker_url: str
    broker_tls: dict[str, Any] | None = None


def database(url: str, home: Home) -> dict[str, Any]:
    if not url:
        path = home.folder(".") / home.database.name
        return {"ENGINE": "portal.databases.sqlite", "NAME": path, "OPTIONS": dict(_SQLITE_OPTIONS)}
    # No message quotes the address, which holds a password.
    refusal = UnusableInput(
        "DATABASE_URL must look like postgres://USER:PASSWORD@HOST:PORT/NAME, "
        "with signs in the password percent-encoded"
    )
    scheme = url.partition("://")[0]
    if scheme not in ("postgres", "postgresql", "sqlite"):
        raise refusal
    try:
        stated = environ.Env.db_url_config(url)
    except ValueError:
        raise refusal from None
    if not stated.get("NAME") or "@" in stated["NAME"]:
        raise refusal
    engine, defaults = ("sqlite", _SQLITE_OPTIONS) if scheme == "sqlite" else ("postgresql", _POSTGRESQL_OPTIONS)
    return {**stated, "ENGINE": f"portal.databases.{engine}", "OPTIONS": {**defaults, **stated.get("OPTIONS", {})}}


def redis(url: str, home: Home) -> Redis:
    refusal = UnusableInput(
        "REDIS_URL must look like redis://:PASSWORD@HOST:PORT/0, rediss://:PASSWORD@HOST:PORT/0?ssl_ca_certs=FILE or "
        "unix://:PASSWORD@/PATH?db=0, with signs in the password percent-encoded"
    )
    parts = _split(url or f"unix://{home.valkey_socket}", refusal)
    scheme, query = _REDIS_SCHEMES.get(parts.scheme), dict(parse_qsl(parts.query))
    if query.pop("ssl_cert_reqs", "required").lower() not in ("required", "cert_required"):
        raise UnusableInput("REDIS_URL cannot switch off the certificate's check; name its authority in ssl_ca_certs")
    is_socket = scheme == "unix"
    number = query.pop("db", "0" if is_socket else parts.path.strip("/") or "0")
    is_placed = (parts.path and not parts.hostname) if is_socket else parts.hostname
    if not (scheme and is_placed and number.isdecimal()) or query.keys() - (_REDIS_FILES if scheme == "rediss" else ()):
        raise refusal
    for name, path in query.items():
        if not Path(path).is_file():
            raise UnusableInput(f"{path} is not a file ({name} in REDIS_URL)")
    user, password = (quote(unquote(part or ""), safe="") for part in (parts.username, parts.password))
    login = f"{user}:{password}@" if user or password else ""
    if is_socket:
        place = login + parts.path
        return Redis(f"unix://{place}?db={number}", f"redis+socket://{place}?virtual_host={number}")
    plain = f"{scheme}://{login}{parts.netloc.rpartition('@')[2]}/{number}"
    if scheme == "redis":
        return Redis(plain, plain)
    tls = {**query, "ssl_check_hostname": True}
    stated = urlencode({**tls, "ssl_cert_reqs": "required"}, quote_via=quote)
    return Redis(f"{plain}?{stated}", plain, {**tls, "ssl_cert_reqs": ssl.CERT_REQUIRED})


def file_store(url: str, home: Home) -> dict[str, Any]:
    if not url:
        return {"BACKEND": "certification.files.DurableStorage", "OPTIONS": {"location": home.folder("files")}}
    refusal = UnusableInput(
        "GRIDCERT_S3_URL must look like https://KEY:SECRET@HOST/BUCKET?region=REGION, "
        "with signs in the secret percent-encoded"
    )
    parts = _split(url, refusal)
    is_usable = parts.scheme in ("http", "https") and parts.hostname
    bucket, _slash, prefix = parts.path.strip("/").partition("/")
    query = dict(parse_qsl(parts.query))
    if not (is_usable and bucket and parts.username and parts.password) or set(query) - {"region"}:
        raise refusal
    options = {
        "endpoint_url": f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}",
        "access_key": unquote(parts.username),
        "secret_key": unquote(parts.password),
        "bucket_name": bucket,
        "location": prefix,
        "region_name": query.get("region", "us-east-1"),
    }
    return {"BACKEND": "certification.object_store.BucketStorage", "OPTIONS": options}


def mail(url: str, home: Home) -> dict[str, Any]:
    """Django checks the server's certificate and name, with either kind of TLS."""
    if not url:
        return {
            "EMAIL_BACKEND": "django.core.mail.backends.filebased.EmailBackend",
            "EMAIL_FILE_PATH": home.folder("mail"),
        }
    refusal = UnusableInput(
        "EMAIL_URL must look like smtps://USER:PASSWORD@HOST:465, or smtp+tls://USER:PASSWORD@HOST:587 for STARTTLS, "
        "with signs in the password percent-encoded"
    )
    parts = _split(url, refusal)
    if parts.scheme not in _MAIL_PORTS or not parts.hostname or parts.path.strip("/") or parts.query:
        raise refusal
    return {
        "EMAIL_BACKEND": "django.core.mail.backends.smtp.EmailBackend",
        "EMAIL_HOST": parts.hostname,
        "EMAIL_PORT": parts.port or _MAIL_PORTS[parts.scheme],
        "EMAIL_HOST_USER": unquote(parts.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
        "EMAIL_USE_SSL": parts.scheme in ("smtps", "smtp+ssl"),
        # A password is never sent in the clear.
        "EMAIL_USE_TLS": parts.scheme == "smtp+tls" or (parts.scheme == "smtp" and bool(parts.password)),
    }


def _split(url: str, refusal: UnusableInput) -> SplitResult:
    try:
        parts = urlsplit(url)
        if parts.port != 0 and not parts.fragment:
            return parts
    except ValueError:
        pass
    raise refusal
