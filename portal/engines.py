"""The settings of the database and of the file store, from the variables that name them."""

from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import environ

from certification.console import UnusableInput
from portal.home import Home

_SQLITE_OPTIONS = {
    # A transaction that began as a reader could not wait for the write lock.
    "transaction_mode": "IMMEDIATE",
    "timeout": 30,
    # FULL, because what we acknowledge must survive a power cut.
    "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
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


def database(url: str, home: Home) -> dict[str, Any]:
    if not url:
        path = home.folder(".") / home.database.name
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": dict(_SQLITE_OPTIONS)}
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
    defaults = _SQLITE_OPTIONS if scheme == "sqlite" else _POSTGRESQL_OPTIONS
    return {**stated, "OPTIONS": {**defaults, **stated.get("OPTIONS", {})}}


def file_store(url: str, home: Home) -> dict[str, Any]:
    if not url:
        return {"BACKEND": "certification.files.DurableStorage", "OPTIONS": {"location": home.folder("files")}}
    refusal = UnusableInput(
        "GRIDCERT_S3_URL must look like https://KEY:SECRET@HOST/BUCKET?region=REGION, "
        "with signs in the secret percent-encoded"
    )
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        raise refusal from None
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
