"""Packets that may be the client's, and are not counted because nobody declared the address that they come from."""

import numpy as np

from certification.text import Text, _
from routeb.judging.captures.client import Client
from routeb.judging.registers import Integers

MOST_NAMED = 5
_MOST_KEPT = 2**20
NO_IP_ADDRESS = _("Raw IP packets carry no MAC address: declare the client's IP address to count them.")
NO_EXTENDED_ADDRESS = _("Radio frames come from extended addresses: declare the client's to count them.")
NO_SHORT_ADDRESS = _("Radio frames come from short addresses: declare the client's to count them.")
OTHER_MAC = _(
    "The client's IP packets come from {addresses}. That also sent other packets, which are not counted. "
    "If it is the client's MAC address, add it to the week's addresses."
)
UNDECLARED = (NO_IP_ADDRESS, NO_EXTENDED_ADDRESS, NO_SHORT_ADDRESS, OTHER_MAC)


class UndeclaredMacs:
    """Staff must judge these, since behind a router the address is the router's."""

    def __init__(self, client: Client) -> None:
        self._declared = np.array([int.from_bytes(mac) for mac in client.mac], np.int64)
        self._suspects = self._others = self._declared[:0]

    def add(self, of_client: Integers, of_others: Integers) -> None:
        """The source MAC addresses of the client's packets, and of those that are neither from it nor to it."""
        self._suspects = np.union1d(self._suspects, of_client[~np.isin(of_client, self._declared)])[:_MOST_KEPT]
        self._others = np.union1d(self._others, of_others)[:_MOST_KEPT]

    def notes(self) -> list[Text]:
        macs = np.intersect1d(self._suspects, self._others)[:MOST_NAMED].tolist()
        return [OTHER_MAC.of(addresses=[mac.to_bytes(6).hex(":") for mac in macs])] if macs else []
