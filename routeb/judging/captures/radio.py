"""IEEE 802.15.4, as Wi-SUN, Zigbee and Thread use it: which frames the client sent, and which were sent to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certification.text import Text
from routeb.judging.captures.client import Client
from routeb.judging.captures.packets import Packets
from routeb.judging.captures.undeclared import NO_EXTENDED_ADDRESS, NO_SHORT_ADDRESS
from routeb.judging.registers import Integers, Mask

_NONE, _SHORT, _EXTENDED = 0, 2, 3  # Addressing modes.
_ADDRESS_LENGTHS = np.array([0, 0, 2, 8])
_LAST_ORDINARY_TYPE, _MULTIPURPOSE = 3, 5
_VERSION_2015 = 2


class _Addresses(NamedTuple):
    """One end of each frame."""

    mode: Integers
    at: Integers
    pan_at: Integers  # Negative where the frame names no PAN.

    def are_of(self, packets: Packets, client: Client) -> Mask:
        found = (self.mode == _EXTENDED) & packets.holds(self.at, client.extended)
        for address in client.short:
            in_pan = len(address) == 2 or (self.pan_at < 0) | packets.holds(self.pan_at, [address[2:]])
            found |= (self.mode == _SHORT) & packets.holds(self.at, [address[:2]]) & in_pan
        return found


@dataclass(frozen=True)
class Radio:
    """It answers what a `frames.Link` does."""

    has_tap_header: bool = False
    checksum_length: int = 2
    hides_interfaces = False

    def directions(self, packets: Packets, client: Client) -> tuple[Mask, Mask, Mask]:
        destination, source = self._addresses(packets)
        # 802.15.4e, which Route B's Wi-SUN profile follows, leaves out a source PAN that the 2015 format has.
        without_pan = (source.mode == _EXTENDED) & (destination.mode == _SHORT) & (source.pan_at != destination.pan_at)
        sent = source.are_of(packets, client) | (without_pan & packets.holds(source.pan_at, client.extended))
        return sent, destination.are_of(packets, client) & ~sent, np.zeros(len(sent), bool)

    def fingerprints(self, packets: Packets) -> Integers:
        """Without the checksum, in whose place some sniffers put the signal's strength."""
        return packets.fingerprints(self._starts(packets), packets.ends - self.checksum_length)

    def interfaces(self, packets: Packets) -> Integers:
        return np.full(len(packets.starts), packets.interface << 40)

    def source_macs(self, packets: Packets) -> Integers:
        return packets.starts[:0]

    def knows_replies(self, client: Client) -> bool:
        return True

    def lacking_addresses(self, packets: Packets, client: Client) -> list[Text]:
        """Nothing in a frame ties a device's two addresses together, so each kind that is in use must be declared."""
        modes = self._addresses(packets)[1].mode
        kinds = ((_EXTENDED, client.extended, NO_EXTENDED_ADDRESS), (_SHORT, client.short, NO_SHORT_ADDRESS))
        return [note for mode, declared, note in kinds if not declared and (modes == mode).any()]

    def _starts(self, packets: Packets) -> Integers:
        if not self.has_tap_header:
            return packets.starts
        return packets.starts + (packets.byte(packets.starts + 2) | packets.byte(packets.starts + 3) << 8)

    def _addresses(self, packets: Packets) -> tuple[_Addresses, _Addresses]:
        """The destination and the source."""
        starts = self._starts(packets)
        control = packets.byte(starts) | packets.byte(starts + 1) << 8
        kind = control & 7
        layout = np.where(kind == _MULTIPURPOSE, _multipurpose_layout(control), _ordinary_layout(control))
        is_known = ((kind <= _LAST_ORDINARY_TYPE) | (kind == _MULTIPURPOSE)) & (starts + 2 <= packets.ends)
        before, has_pan, destination_mode, has_source_pan, source_mode = layout * is_known
        pan_at = np.where(has_pan, starts + before, -1)
        destination_at = starts + before + 2 * has_pan
        after = destination_at + _ADDRESS_LENGTHS[destination_mode]
        source = _Addresses(source_mode, after + 2 * has_source_pan, np.where(has_source_pan, after, pan_at))
        return _Addresses(destination_mode, destination_at, pan_at), source


def _ordinary_layout(control: Integers) -> Integers:
    """The bytes before the addresses; then for the destination and the source, whether it has a PAN, and its mode."""
    destination, source, is_2015 = control >> 10 & 3, control >> 14 & 3, control >> 12 & 3 == _VERSION_2015
    has_destination, has_source, compressed = destination != _NONE, source != _NONE, control >> 6 & 1 == 1
    # In the 2015 format, these are the frames that name one PAN at most.
    is_brief = is_2015 & (~has_destination | ~has_source | ((destination == _EXTENDED) & (source == _EXTENDED)))
    has_pan = np.where(is_brief, np.where(has_destination, ~compressed, ~has_source & compressed), has_destination)
    has_source_pan = has_source & ~compressed & ~(is_brief & has_destination)
    return np.stack([3 - (control >> 8 & 1), has_pan, destination, has_source_pan, source])


def _multipurpose_layout(control: Integers) -> Integers:
    is_long = control >> 3 & 1
    before = 2 + is_long - (control >> 10 & is_long)
    return np.stack([before, control >> 8 & is_long, control >> 4 & 3, np.zeros_like(control), control >> 6 & 3])


RADIOS = {195: Radio(), 230: Radio(checksum_length=0), 283: Radio(has_tap_header=True)}
