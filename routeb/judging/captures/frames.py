"""Ethernet and its kin: which packets the client sent, and which were sent to it."""

from dataclasses import dataclass

import numpy as np

from certification.text import Text
from routeb.judging.captures.client import Client
from routeb.judging.captures.packets import Packets
from routeb.judging.captures.undeclared import NO_IP_ADDRESS
from routeb.judging.registers import Integers, Mask

_IPV4, _ARP, _IPV6 = 0x0800, 0x0806, 0x86DD
_TCP = 6
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_MOST_TAGS = 8
# By protocol: the length of an address, and where the header keeps the source, the destination and what it carries.
_IP_HEADERS = {_IPV4: (4, 12, 16, 9), _IPV6: (16, 8, 24, 6)}


@dataclass(frozen=True)
class Link:
    """Where a link type's header keeps things."""

    length: int
    protocol: int | None = None  # None: the payload is IP, and names its own version.
    source: int | None = None
    destination: int | None = None
    address_length: int | None = None
    interface: tuple[int, ...] = ()  # The 16-bit words that tell apart the interfaces behind Linux's `any`.
    hides_interfaces: bool = False

    def directions(self, packets: Packets, client: Client) -> tuple[Mask, Mask, Mask]:
        """For each packet: is it from the client, is it a reply to the client, and is it part of an upload?"""
        starts, (protocol, payload) = packets.starts, self._network_layer(packets)
        sent, received, to_inbox, from_inbox = np.zeros((4, len(starts)), bool)
        if self.source is not None:
            sent = packets.holds(starts + self.source, client.mac) & self._has_mac(packets)
        if self.destination is not None:
            received = packets.holds(starts + self.destination, client.mac)
        for number, (size, source, destination, carried) in _IP_HEADERS.items():
            if not (is_ip := protocol == number).any():
                continue
            own, inbox = ([each for each in known if len(each) == size] for known in (client.ip, client.inbox))
            sent |= is_ip & packets.holds(payload + source, own)
            received |= is_ip & packets.holds(payload + destination, own)
            if inbox and (is_tcp := is_ip & (packets.byte(payload + carried) == _TCP)).any():
                to_inbox |= is_tcp & packets.holds(payload + destination, inbox)
                from_inbox |= is_tcp & packets.holds(payload + source, inbox)
        if (is_arp := protocol == _ARP).any():
            hardware_length = packets.byte(payload + 4)
            sent |= is_arp & (hardware_length == 6) & packets.holds(payload + 8, client.mac)
            sent |= is_arp & packets.holds(payload + 8 + hardware_length, (ip for ip in client.ip if len(ip) == 4))
        return sent, received & ~sent, np.where(sent, to_inbox, from_inbox)

    def fingerprints(self, packets: Packets) -> Integers:
        """Of what stays the same across a bridge or a router, which changes the hops left and IPv4's checksum."""
        protocol, payload = self._network_layer(packets)
        is_ipv4, is_ipv6 = protocol == _IPV4, protocol == _IPV6
        ends = np.where(is_ipv4, payload + np.maximum(packets.short(payload + 2), 20), packets.ends)
        return packets.fingerprints(payload, ends, (is_ipv6 * (-1 << 56), is_ipv4 * 0xFFFF00FF)) ^ protocol

    def interfaces(self, packets: Packets) -> Integers:
        numbers = np.zeros(len(packets.starts), np.int64)
        for place in self.interface:
            numbers = numbers << 16 | packets.short(packets.starts + place)
        return numbers | packets.interface << 40

    def source_macs(self, packets: Packets) -> Integers:
        """As numbers. None are given where the link has no MAC addresses."""
        if self.source is None:
            return packets.starts[:0]
        at = packets.starts + self.source
        at = at[(at + 6 <= packets.ends) & self._has_mac(packets)]
        return packets.short(at) << 32 | packets.short(at + 2) << 16 | packets.short(at + 4)

    def knows_replies(self, client: Client) -> bool:
        return bool(client.ip) or self.destination is not None

    def lacking_addresses(self, packets: Packets, client: Client) -> list[Text]:
        return [NO_IP_ADDRESS] if self.source is None and not client.ip else []

    def _has_mac(self, packets: Packets) -> Mask | bool:
        return self.address_length is None or packets.byte(packets.starts + self.address_length) == 6

    def _network_layer(self, packets: Packets) -> tuple[Integers, Integers]:
        """Each packet's protocol, and where that begins."""
        payload = packets.starts + self.length
        if self.protocol is None:
            version = packets.byte(payload) >> 4
            return np.select([version == 4, version == 6], [_IPV4, _IPV6]), payload
        protocol = packets.short(packets.starts + self.protocol)
        for _tag in range(_MOST_TAGS):
            if not (tagged := np.isin(protocol, _VLAN_TAGS)).any():
                break
            protocol = np.where(tagged, packets.short(payload + 2), protocol)
            payload = payload + 4 * tagged
        return protocol, payload


LINKS = {
    1: Link(14, protocol=12, source=6, destination=0),  # Ethernet
    # Linux cooked. Version 1 says only whether a packet came in or went out, and version 2 names the interface.
    113: Link(16, protocol=14, source=6, address_length=5, interface=(0,), hides_interfaces=True),
    276: Link(20, protocol=0, source=12, address_length=11, interface=(4, 6)),
    **dict.fromkeys((12, 14, 101, 228, 229), Link(0)),  # Raw IP
    **dict.fromkeys((0, 108), Link(4)),  # Loopback
}
