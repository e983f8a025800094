"""The arguments that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from certification.console import UnusableInput
from ocpp_gateway.transport.upstream import Destination, address_problem, authority_problem

_LARGEST_AUTHORITY = 2**20


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UnusableInput(message)


def add_upstream(add: Callable[..., Any], *, required: bool, help: str) -> None:
    add("--upstream", type=_upstream, required=required, metavar="URL", help=help)
    add("--upstream-ca", type=_authority, metavar="FILE", help="its CA as PEM; default: the public ones")


def destination(given: argparse.Namespace) -> Destination | None:
    chosen = Destination(given.upstream, given.upstream_ca or "") if given.upstream else None
    if given.upstream_ca and not (chosen and chosen.is_secure):
        raise UnusableInput("--upstream-ca needs an --upstream with wss")
    return chosen


def _upstream(text: str) -> str:
    if problem := address_problem(text):
        raise argparse.ArgumentTypeError(str(problem))
    return text


def _authority(text: str) -> str:
    try:
        with Path(text).open(encoding="utf-8-sig", errors="replace") as file:
            authority = file.read(_LARGEST_AUTHORITY)
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{text}: {error.strerror}") from None
    if problem := authority_problem(authority or "empty"):
        raise argparse.ArgumentTypeError(f"{text}: {problem}")
    return authority


def address(text: str) -> tuple[str, int]:
    host, _colon, number = text.rpartition(":")
    if not number.isdecimal() or "/" in host:
        raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT, such as 0.0.0.0:9000")
    return host.strip("[]") or "127.0.0.1", port(number)


def port(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 5 and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535, or 0 for a free one")
    return int(text)


def security_profiles(text: str) -> tuple[int, ...]:
    named = {each.strip() for each in text.casefold().split(",")}
    if not (named <= {"1", "2", "3"} or named == {"none"}):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of 1, 2 and 3, such as 1,2, or none")
    return tuple(sorted(map(int, named - {"none"})))


def writable(text: str) -> Path:
    """Found out now, rather than after hours of testing."""
    path = Path(text)
    try:
        existed = path.exists()
        path.open("ab").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{text} cannot be written: {error.strerror}") from None
    return path
