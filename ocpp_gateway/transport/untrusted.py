"""Where the listener is whose certificate no charger should trust, and who has turned away from it."""

import os
from collections.abc import Iterable
from datetime import datetime

from certification.console import UnusableInput
from certification.tenancy import every_tenant
from ocpp_gateway.journal.connections import live_gateways
from ocpp_gateway.models import Handshake

PORT_VARIABLE = "GRIDCERT_UNTRUSTED_PORT"
PATH = "(untrusted listener)"  # Of a handshake that was broken off there, before it could name one.


def chosen_port() -> int:
    """By default 0, for any free one, so that it is in no other program's way."""
    text = os.environ.get(PORT_VARIABLE, "").strip() or "0"
    if not (text.isdecimal() and len(text) <= 5 and int(text) < 65536):
        raise UnusableInput(f"{PORT_VARIABLE} is {text!r}; it must be a port from 1 to 65535, or 0 for a free one")
    return int(text)


def port_in_use() -> int | None:
    """A lab with several gateways gives them all the same."""
    return live_gateways().order_by("pk").values_list("untrusted_port", flat=True).first()


def was_refused(peers: Iterable[str], since: datetime) -> bool:
    with every_tenant():
        return Handshake.objects.filter(charger=None, path=PATH, peer__in=list(peers), last_at__gte=since).exists()
