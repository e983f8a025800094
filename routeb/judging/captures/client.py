"""The addresses by which the HAN client and the lab's inbox are known in a capture."""

import ipaddress
import re
from collections.abc import Iterable
from dataclasses import dataclass

_EXTENDED = re.compile(r"[0-9a-f]{2}([-:]?)[0-9a-f]{2}(?:\1[0-9a-f]{2}){6}")
_SHORT = re.compile(r"(?:0x([0-9a-f]{4})/)?0x(?!fff[ef])([0-9a-f]{4})")  # 0xfffe means none, and 0xffff everyone.


def parse_ip(text: str) -> bytes | None:
    try:
        return ipaddress.ip_address(text.strip()).packed
    except ValueError:
        return None


def parse_address(text: str) -> tuple[str, bytes] | None:
    """The field of `Client` that an address belongs to, and its bytes as they are sent. None if it is no address."""
    text = text.strip().lower()
    digits = re.sub(r"[-:.]", "", text)
    if _EXTENDED.fullmatch(text):  # Before IPv6, as which its eight pairs of digits could also be read.
        return "extended", bytes.fromhex(digits)[::-1]
    if short := _SHORT.fullmatch(text):
        return "short", bytes.fromhex("".join(short.groups("")))[::-1]
    if packed := parse_ip(text):
        return "ip", packed
    if re.fullmatch(r"\d+(\.\d+){3}", text) or not re.fullmatch(r"[0-9a-f]{12}", digits):
        return None
    return "mac", bytes.fromhex(digits)


@dataclass(frozen=True)
class Client:
    mac: tuple[bytes, ...]
    ip: tuple[bytes, ...]
    extended: tuple[bytes, ...]  # Of IEEE 802.15.4, as the next is.
    short: tuple[bytes, ...]  # Two bytes, and then those of its PAN if that is given.
    inbox: tuple[bytes, ...]  # The IP addresses that it uploads to.

    @classmethod
    def of(cls, addresses: Iterable[str], inbox: Iterable[str] = ()) -> "Client":
        by_kind: dict[str, tuple[bytes, ...]] = dict.fromkeys(("mac", "ip", "extended", "short"), ())
        for address in addresses:
            if (parsed := parse_address(address)) is None:
                raise ValueError(f"{address!r} is no MAC, IP or IEEE 802.15.4 address")
            by_kind[parsed[0]] += (parsed[1],)
        return cls(**by_kind, inbox=tuple(ipaddress.ip_address(address).packed for address in inbox))
