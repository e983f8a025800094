"""The address that set-up pages, mail and reports give to people."""

from ipaddress import ip_address

from django.conf import settings


def public_url(path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}"


def public_address_is_loopback() -> bool:
    host = settings.PUBLIC_HOST.strip("[]")
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
