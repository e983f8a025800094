"""Whom a request really came from, when it came through the lab's reverse proxies."""

import os
from collections.abc import Sequence
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import TypeAlias

from certification.console import UnusableInput

Proxies: TypeAlias = Sequence[IPv4Network | IPv6Network]


def trusted_proxies() -> Proxies:
    try:
        return [ip_network(each) for each in os.environ.get("GRIDCERT_TRUSTED_PROXIES", "").replace(",", " ").split()]
    except ValueError as error:
        raise UnusableInput(f"GRIDCERT_TRUSTED_PROXIES must list addresses or networks: {error}") from None


def caller(peer: str, forwarded_for: str, proxies: Proxies) -> str:
    """Each proxy appends its own caller, so only the right-hand end of the header can be believed."""
    peer = _plain_address(peer) or peer
    for hop in reversed(forwarded_for.split(",")):
        if not (is_proxy(peer, proxies) and (earlier := _plain_address(hop.strip()))):
            break
        peer = earlier
    return peer


def is_proxy(peer: str, proxies: Proxies) -> bool:
    address = _plain_address(peer)
    return bool(address) and any(ip_address(address) in network for network in proxies)


def _plain_address(text: str) -> str:
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return ""
    return str(getattr(address, "ipv4_mapped", None) or address)
