"""How a connection was secured, as its CONNECTED entry says it. It holds no secret."""

from collections.abc import Callable
from typing import Any, NamedTuple

# The whitepaper has a charger support one of these pairs (A00.FR.318). By number, and as OpenSSL names them.
SUITE_PAIRS = (
    {0xC02B: "ECDHE-ECDSA-AES128-GCM-SHA256", 0xC02C: "ECDHE-ECDSA-AES256-GCM-SHA384"},
    {0x009C: "AES128-GCM-SHA256", 0x009D: "AES256-GCM-SHA384"},
)
SUITES = {number: name for pair in SUITE_PAIRS for number, name in pair.items()}


class Tls(NamedTuple):
    version: str
    suites: tuple[str, ...] | None  # Those of `SUITES` that the charger offered, if its greeting could be read.
    certificate: str = ""  # The charger's, as PEM.
    untrusted: bool = False  # It came to the listener whose certificate nobody should trust.


def security_of(identity: str, login: bytes | None, tls: Tls | None, digest: Callable[[bytes], str]) -> dict[str, Any]:
    """`login` is `user:password`. A key is told from another by a digest that only the lab can make."""
    security: dict[str, Any] = {}
    if login is not None:
        user = identity.encode() + b":"
        key = login.removeprefix(user) if login.startswith(user) else login.partition(b":")[2]
        security = {"user_is_identity": login.startswith(user), "key_digest": digest(key), "key_length": len(key)}
    return security | (
        {name: value for name, value in tls._asdict().items() if value not in ("", False)} if tls else {}
    )
