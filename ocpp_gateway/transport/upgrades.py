"""The HTTP request that opens a handshake, read leniently."""

import base64
import binascii
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote_to_bytes

from certification.network.proxies import Proxies, caller, is_proxy
from ocpp_gateway.credentials import ENDPOINT
from ocpp_gateway.protocol.security import Tls

END_OF_REQUEST = b"\r\n\r\n"

_UNUSED_HEADERS = re.compile(rb"\r\n(?:origin|sec-websocket-origin|sec-websocket-extensions) *:[^\r\n]*", re.I)
_AUTHORITY = re.compile(r"^\w+://[^/]*")
_QUERY_OR_LOGIN = re.compile(r"\?[^\s\"]*|[^\s/\"]*@")
_POSSIBLE_SECRET = re.compile(r"([0-9A-Za-z%]{4})[0-9A-Za-z%]{8,}")


@dataclass(frozen=True, slots=True)
class UpgradeRequest:
    peer: str
    is_secure: bool
    path: str = field(default="", repr=False)  # Still percent-encoded.
    authorization: str = field(default="", repr=False)
    subprotocols: tuple[str, ...] = ()
    tls: Tls | None = None  # The charger's own, which a proxy hides.

    @property
    def identity(self) -> str:
        """The last segment, decoded once. Empty if the request names only the endpoint."""
        segments = self._segments
        return "" if segments in ([], [ENDPOINT.strip("/")]) else segments[-1]

    @property
    def notes(self) -> list[str]:
        """The rules for harmless oddities of the URL."""
        segments = self._segments
        odd = {
            "url-empty-segment": "" in self.path.split("/")[1:],
            "url-identity-repeated": len(segments) > 1 and segments[-1] == segments[-2],
        }
        return [rule for rule, holds in odd.items() if holds]

    @property
    def login(self) -> bytes | None:
        """`user:password` from Basic authentication, as bytes, since a key need not be text. None if malformed."""
        scheme, _space, token = self.authorization.partition(" ")
        try:
            login = base64.b64decode(token.strip().rstrip("=") + "==")
        except (binascii.Error, ValueError):
            return None
        return login if scheme.lower() == "basic" and b":" in login else None

    @property
    def _segments(self) -> list[str]:
        raw = self.path.encode("latin-1").split(b"/")
        return [unquote_to_bytes(segment).decode(errors="replace") for segment in raw if segment]


def read_upgrade(
    request_line: str, headers: Mapping[str, str], peer: str, is_secure: bool, proxies: Proxies, tls: Tls | None = None
) -> UpgradeRequest:
    if is_proxy(peer, proxies) and not (tls and tls.untrusted):
        tls = None
        is_secure = headers.get("x-forwarded-proto", "").split(",")[-1].strip().lower() in ("https", "wss")
    peer = caller(peer, headers.get("x-forwarded-for", ""), proxies)
    target = request_line.partition(" ")[2].rpartition(" ")[0].strip()
    offered = tuple(name.strip() for name in headers.get("sec-websocket-protocol", "").split(",") if name.strip())
    path = _AUTHORITY.sub("", target).partition("?")[0]
    return UpgradeRequest(peer, is_secure, path, headers.get("authorization", ""), offered, tls)


def without_unused_headers(data: bytes) -> bytes:
    """The library refuses the malformed ones that some firmware sends."""
    request, end, rest = data.partition(END_OF_REQUEST)
    return _UNUSED_HEADERS.sub(b"", request) + end + rest if end else data


def masked(text: str) -> str:
    """Short, printable, and without anything that could be a key or a mistyped secret identity."""
    hidden = _POSSIBLE_SECRET.sub(r"\1…", _QUERY_OR_LOGIN.sub("", text[:1000]))
    return "".join(character if character.isprintable() else "�" for character in hidden)[:200]
