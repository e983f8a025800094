"""Noticing a proxy that GRIDCERT_TRUSTED_PROXIES leaves out. Everyone behind it counts as one caller."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from datetime import datetime

from django.core.cache import cache
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from certification.network.proxies import Proxies, caller, is_proxy, trusted_proxies

REMEMBERED_SECONDS = 3600
_HEADERS = ("x-forwarded-for", "x-forwarded-proto")


@dataclass(frozen=True)
class Sighting:
    address: str
    at: datetime


# Only the latest, and in memory for a few seconds, since anyone can send these headers.
_unrecorded: list[Sighting] = []
_without_scheme: list[Sighting] = []  # A trusted one that did not say whether its caller used TLS.


def notice(peer: str, headers: Container[str], proxies: Proxies) -> None:
    if any(name in headers for name in _HEADERS) and not is_proxy(peer, proxies):
        _unrecorded[:] = [Sighting(caller(peer, "", proxies), timezone.now())]
    elif proxies and "x-forwarded-proto" not in headers and is_proxy(peer, proxies):
        _without_scheme[:] = [Sighting(caller(peer, "", ()), timezone.now())]


def notice_unknown_proxies(get_response: Callable[[HttpRequest], HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    proxies = trusted_proxies()

    def middleware(request: HttpRequest) -> HttpResponseBase:
        notice(request.META.get("REMOTE_ADDR", ""), request.headers, proxies)
        return get_response(request)

    return middleware


def record_sighting(service: str) -> None:
    for pending, without_scheme in ((_unrecorded, False), (_without_scheme, True)):
        if pending:
            sighting = pending.pop()
            cache.set(_key(service, without_scheme), (sighting.address, sighting.at), REMEMBERED_SECONDS)


def last_sighting(service: str, *, without_scheme: bool = False) -> Sighting | None:
    found = cache.get(_key(service, without_scheme))
    return Sighting(*found) if found else None


def _key(service: str, without_scheme: bool) -> str:
    return f"{'schemeless' if without_scheme else 'unknown'}-proxy:{service}"
