"""Log lines without secrets, whichever library wrote them."""

import logging
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote, urlsplit

from certification.console import UnusableInput

HIDDEN = "…"
_LOGIN = re.compile(r"(?<=://)[^\s/@]+(?=@)")
# The link of an invitation, a password reset, a calendar or a report is itself the secret. An object's UUID is none.
_TOKEN = re.compile(r"(?<=/)(?![0-9a-f]{8}-[0-9a-f-]{27}\b)(?=[\w:%-]*[0-9A-Z])[\w:%-]{20,}", re.ASCII)
_SHORTEST_SECRET = 6  # Hiding a shorter one would garble ordinary words.
_PAST_A_LIMIT = ("RequestDataTooBig", "TooManyFieldsSent", "TooManyFilesSent")
_OURS = ("certification", "ocpp_gateway", "portal", "routeb")


class SecretHidingFormatter(logging.Formatter):
    def __init__(self, secrets: Iterable[str]) -> None:
        super().__init__("{asctime} {levelname} {name}: {message}", style="{")
        self._secrets = sorted({each for each in secrets if len(each) >= _SHORTEST_SECRET}, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        line = super().format(record)
        for secret in self._secrets:
            line = line.replace(secret, HIDDEN)
        return _TOKEN.sub(HIDDEN, _LOGIN.sub(HIDDEN, line))


def _without_traceback(record: logging.LogRecord) -> bool:
    """A request past a limit is the sender's fault, and its one line says all."""
    record.exc_info = None
    return True


def configuration(level: str, secrets: list[str], urls: list[str]) -> dict[str, Any]:
    """`level` is for our own code. Below WARNING, libraries quote what peers sent, credentials included."""
    if level.upper() not in logging.getLevelNamesMapping():
        raise UnusableInput(f"GRIDCERT_LOG_LEVEL is {level!r}; it must be DEBUG, INFO, WARNING or ERROR")
    known = [*secrets, *(unquote(urlsplit(url).password or "") for url in urls)]
    return {
        "version": 1,
        "disable_existing_loggers": False,
        # A closure, so that Django's listing of the settings does not show the secrets.
        "formatters": {"line": {"()": lambda: SecretHidingFormatter(known)}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {
            "django": {"handlers": [], "level": "WARNING"},
            "django.request": {"level": "ERROR"},
            **{f"django.security.{name}": {"filters": [_without_traceback]} for name in _PAST_A_LIMIT},
            **{package: {"level": level.upper()} for package in _OURS},
        },
    }
