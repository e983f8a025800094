"""Where an installation listens, and the address that it gives to others."""

import os
from dataclasses import dataclass
from urllib.parse import urlsplit

from certification.console import UnusableInput

DEFAULT_PORTS = {"web": 8000, "ws": 9000, "wss": 9443, "ftp": 2121}
EVERY_INTERFACE = ("0.0.0.0", "::")


@dataclass(frozen=True)
class Addresses:
    host: str
    ports: dict[str, int]
    stated_public_url: str = ""

    def __post_init__(self) -> None:
        if self.stated_public_url and not _is_origin(self.stated_public_url):
            raise UnusableInput(
                f"GRIDCERT_PUBLIC_URL is {self.stated_public_url!r}; "
                "it must be an address without a path, such as https://lab.example.org"
            )

    @classmethod
    def from_environment(cls) -> "Addresses":
        ports = {name: _port_from_environment(name) for name in DEFAULT_PORTS}
        host = os.environ.get("GRIDCERT_HOST") or "127.0.0.1"
        return cls(host, ports, os.environ.get("GRIDCERT_PUBLIC_URL", "").strip().rstrip("/"))

    def as_environment(self) -> dict[str, str]:
        ports = {_port_variable(name): str(port) for name, port in self.ports.items()}
        return {"GRIDCERT_HOST": self.host, "GRIDCERT_PUBLIC_URL": self.stated_public_url, **ports}

    def as_settings(self) -> dict[str, object]:
        return {
            "LISTEN_HOST": self.host,
            "PORTS": self.ports,
            "PUBLIC_URL": self.public_url,
            "PUBLIC_HOST": self.public_host,
        }

    @property
    def public_url(self) -> str:
        host = "127.0.0.1" if self.host in EVERY_INTERFACE else self.host
        return self.stated_public_url or f"http://{bracketed(host)}:{self.ports['web']}"

    @property
    def public_host(self) -> str:
        """As it stands in a URL: an IPv6 address has its brackets."""
        return bracketed(urlsplit(self.public_url).hostname or "")


def bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _is_origin(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and not parts.path and parts.port != 0
    except ValueError:
        return False


def _port_variable(name: str) -> str:
    return f"GRIDCERT_{name.upper()}_PORT"


def _port_from_environment(name: str) -> int:
    value = os.environ.get(_port_variable(name), "").strip() or str(DEFAULT_PORTS[name])
    if not (value.isdecimal() and 0 < int(value) < 65536):
        raise UnusableInput(f"{_port_variable(name)} is {value!r}; it must be a port from 1 to 65535")
    return int(value)
