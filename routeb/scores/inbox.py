"""The addresses at which a week's client reaches the inbox. Its packets to them do not go towards the meters."""

import ipaddress
import socket
from contextlib import suppress

from django.conf import settings

from routeb.models import Week


def inbox_addresses(week: Week) -> list[str]:
    """The week's own, or else an earlier week's, or else the server's. It may wait for a name server."""
    if week.inbox_addresses is not None:
        return list(week.inbox_addresses)
    earlier = week.rotation.weeks.filter(monday__lt=week.monday).values_list("inbox_addresses", flat=True)
    return next(filter(None, earlier.reverse()), None) or _of_this_server()


def _of_this_server() -> list[str]:
    found = set()
    for host in filter(None, (settings.PUBLIC_HOST.strip("[]"), settings.FTP_PUBLIC_ADDRESS.strip())):
        with suppress(OSError, UnicodeError):
            found |= {ipaddress.ip_address(each[4][0]) for each in socket.getaddrinfo(host, None)}
    # On loopback, simulated meters would have the same address.
    return sorted(str(address) for address in found if not address.is_loopback)
