"""The address that set-up pages, mail and reports give to people."""

from ipaddress import ip_address

from django.conf import settings

_THIS_MACHINE, _THIS_NETWORK, _ANYWHERE = range(3)


def public_url(path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}"


def public_address_is_loopback() -> bool:
    return _reach(settings.PUBLIC_HOST) == _THIS_MACHINE


def is_out_of_reach(host: str, peer: str) -> bool:
    """Loopback for a caller on another machine, or a private address for one that comes from the internet."""
    return _reach(host) < _reach(peer)


def _reach(host: str) -> int:
    try:
        address = ip_address(host.strip("[]"))
    except ValueError:
        return _THIS_MACHINE if host == "localhost" or host.endswith(".localhost") else _ANYWHERE
    address = getattr(address, "ipv4_mapped", None) or address
    if address.is_loopback or address.is_unspecified:
        return _THIS_MACHINE
    return _ANYWHERE if address.is_global else _THIS_NETWORK
