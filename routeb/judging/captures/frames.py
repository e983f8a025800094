"""Which packets the client sent, and which were sent to it."""

from dataclasses import dataclass

import numpy as np

from certification.text import _
from routeb.judging.captures.client import Client
from routeb.judging.captures.containers import Packets
from routeb.judging.findings import Unreadable
from routeb.judging.registers import Integers, Mask

_IPV4, _ARP, _IPV6 = 0x0800, 0x0806, 0x86DD
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_MOST_TAGS = 8


@dataclass(frozen=True)
class Link:
    """Where a link type's header keeps things."""

    length: int
    protocol: int | None = None  # None: the payload is IP, and names its own version.
    source: int | None = None
    destination: int | None = None
    address_length: int | None = None


_RAW_IP, _LOOPBACK = Link(0), Link(4)
LINKS = {
    1: Link(14, protocol=12, source=6, destination=0),  # Ethernet
    113: Link(16, protocol=14, source=6, address_length=5),  # Linux cooked
    276: Link(20, protocol=0, source=12, address_length=11),  # Linux cooked, version 2
    **dict.fromkeys((12, 14, 101, 228, 229), _RAW_IP),
    **dict.fromkeys((0, 108), _LOOPBACK),
}


def link_of(packets: Packets) -> Link:
    if packets.link_type not in LINKS:
        cause = _("Link type {number} is not supported. Capture as Ethernet, Linux cooked or raw IP.")
        raise Unreadable("link-type", cause.of(number=packets.link_type))
    return LINKS[packets.link_type]


def directions(packets: Packets, client: Client) -> tuple[Mask, Mask]:
    """For each packet: is it from the client, and is it a reply to the client?"""
    link, starts = link_of(packets), packets.starts
    protocol, payload = _network_layer(packets, link)
    sent, received = np.zeros(len(starts), bool), np.zeros(len(starts), bool)
    if link.source is not None:
        sent = _holds(packets, starts + link.source, client.mac)
        if link.address_length is not None:
            sent &= _byte(packets, starts + link.address_length) == 6
    if link.destination is not None:
        received = _holds(packets, starts + link.destination, client.mac)
    for number, source, destination, addresses in ((_IPV4, 12, 16, client.ipv4), (_IPV6, 8, 24, client.ipv6)):
        if addresses and (is_ip := protocol == number).any():
            sent |= is_ip & _holds(packets, payload + source, addresses)
            received |= is_ip & _holds(packets, payload + destination, addresses)
    if (is_arp := protocol == _ARP).any():
        hardware_length = _byte(packets, payload + 4)
        sent |= is_arp & (hardware_length == 6) & _holds(packets, payload + 8, client.mac)
        sent |= is_arp & _holds(packets, payload + 8 + hardware_length, client.ipv4)
    return sent, received & ~sent


def source_macs(packets: Packets, among: Mask) -> Integers:
    """As numbers. None are given where the link has no MAC addresses."""
    link, starts = link_of(packets), packets.starts[among]
    if link.source is None:
        return starts[:0]
    whole = starts + link.source + 6 <= packets.ends[among]
    if link.address_length is not None:
        whole &= _byte(packets, starts + link.address_length) == 6
    at = starts[whole] + link.source
    return _short(packets, at) << 32 | _short(packets, at + 2) << 16 | _short(packets, at + 4)


def _network_layer(packets: Packets, link: Link) -> tuple[Integers, Integers]:
    """Each packet's protocol, and where that begins."""
    payload = packets.starts + link.length
    if link.protocol is None:
        version = _byte(packets, payload) >> 4
        return np.select([version == 4, version == 6], [_IPV4, _IPV6]), payload
    protocol = _short(packets, packets.starts + link.protocol)
    for _tag in range(_MOST_TAGS):
        if not (tagged := np.isin(protocol, _VLAN_TAGS)).any():
            break
        protocol = np.where(tagged, _short(packets, payload + 2), protocol)
        payload = payload + 4 * tagged
    return protocol, payload


def _byte(packets: Packets, positions: Integers) -> Integers:
    # What lies beyond a short packet may be read here, but `_holds` never lets it match.
    return packets.chunk.take(positions, mode="clip").astype(np.int64)


def _short(packets: Packets, positions: Integers) -> Integers:
    return _byte(packets, positions) << 8 | _byte(packets, positions + 1)


def _holds(packets: Packets, positions: Integers, addresses: tuple[bytes, ...]) -> Mask:
    found = np.zeros(len(positions), bool)
    for address in addresses:
        size = len(address)
        if len(packets.chunk) >= size:
            at_each_byte = np.ndarray((len(packets.chunk) - size + 1,), f"S{size}", packets.chunk.data, strides=(1,))
            fits = positions + size <= packets.ends
            found |= fits & (at_each_byte[positions * fits] == address)
    return found
