"""Finding a free port, and naming one that is taken."""

import errno
import random
import socket

from certification.console import UnusableInput
from portal.addresses import DEFAULT_PORTS, Addresses

# Below the range that the system hands to outgoing connections, so that a port found free stays free.
_SPARE_PORTS = range(12000, 32000)


def free_addresses(host: str = "127.0.0.1", public_url: str = "", **given: int | None) -> Addresses:
    """Addresses with the ports given, and free ones for the rest."""
    spare = (port for port in random.SystemRandom().sample(_SPARE_PORTS, 200) if not _is_taken(host, port))
    return Addresses(host, {name: given.get(name) or next(spare) for name in DEFAULT_PORTS}, public_url)


def require_free(addresses: Addresses, names: list[str]) -> None:
    claimed: dict[int, str] = {}
    for name in names:
        port = addresses.ports[name]
        if port in claimed:
            raise UnusableInput(f"port {port} is given for both {claimed[port]} and {name}")
        if _is_taken(addresses.host, port):
            raise UnusableInput(f"the {name} port, {port}, is taken on {addresses.host}; free it or choose another")
        claimed[port] = name


def _is_taken(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            return True
        raise UnusableInput(f"cannot listen on {host}, port {port}: {error}") from error
    return False
