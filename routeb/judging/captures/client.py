"""The addresses by which the HAN client is known in a capture."""

import ipaddress
import re
from collections.abc import Iterable
from dataclasses import dataclass


def parse_address(text: str) -> bytes | None:
    """Six bytes for a MAC address, four or sixteen for an IP address, and None for anything else."""
    text = text.strip()
    try:
        return ipaddress.ip_address(text).packed
    except ValueError:
        digits = re.sub(r"[-:.]", "", text)
    if re.fullmatch(r"\d+(\.\d+){3}", text) or not re.fullmatch(r"[0-9a-fA-F]{12}", digits):
        return None
    return bytes.fromhex(digits)


@dataclass(frozen=True)
class Client:
    mac: tuple[bytes, ...]
    ipv4: tuple[bytes, ...]
    ipv6: tuple[bytes, ...]

    @classmethod
    def of(cls, addresses: Iterable[str]) -> "Client":
        by_length: dict[int, list[bytes]] = {6: [], 4: [], 16: []}
        for address in addresses:
            packed = parse_address(address)
            if packed is None:
                raise ValueError(f"{address!r} is neither a MAC nor an IP address")
            by_length[len(packed)].append(packed)
        return cls(*map(tuple, by_length.values()))

    @property
    def has_ip(self) -> bool:
        return bool(self.ipv4 or self.ipv6)
