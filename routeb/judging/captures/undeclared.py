"""Packets that are probably the client's, and are not counted because nobody declared its MAC address."""

import numpy as np

from certification.text import Text, _
from routeb.judging.captures.client import Client
from routeb.judging.captures.containers import Packets
from routeb.judging.captures.frames import source_macs
from routeb.judging.registers import Mask

MOST_NAMED = 5


class Undeclared:
    """Only a note, since behind a router the address is the router's."""

    def __init__(self, client: Client) -> None:
        self._has_ip = client.has_ip
        self._declared = np.array([int.from_bytes(mac) for mac in client.mac], np.int64)
        self._suspects = self._declared[:0]
        self._uncounted: set[int] = set()

    def add(self, packets: Packets, sent: Mask, received: Mask) -> None:
        if not self._has_ip or len(self._uncounted) >= MOST_NAMED:
            return
        macs = source_macs(packets, sent)
        self._suspects = np.union1d(self._suspects, macs[~np.isin(macs, self._declared)])[: 2**10]
        if len(self._suspects):
            others = source_macs(packets, ~sent & ~received)
            self._uncounted.update(np.unique(others[np.isin(others, self._suspects)]).tolist())

    def notes(self) -> list[Text]:
        note = _(
            "The client's IP packets come from {addresses}. That also sent other packets, which are not counted. "
            "If it is the client's MAC address, add it to the week's addresses."
        )
        addresses = [mac.to_bytes(6).hex(":") for mac in sorted(self._uncounted)[:MOST_NAMED]]
        return [note.of(addresses=addresses)] if addresses else []
