"""The journal's entries about a relay, in which a platform answers the charger in our place."""

from enum import StrEnum

from certification.text import Text, _
from ocpp_gateway.protocol.journal import encode_details

SUBPROTOCOL = "ocpp1.6"


class Uplink(StrEnum):
    """The `state` in a `Kind.PLATFORM` entry. Only these words are told, as a library's errors name the address."""

    OPEN = "open"
    UNDELIVERED = "undelivered"  # Its `frame` came when the charger had gone.
    # Each of the rest ends the connection.
    CLOSED = "closed"
    UNREACHABLE = "unreachable"
    SILENT = "silent"
    CERTIFICATE = "certificate"
    TLS = "tls"
    REDIRECT = "redirect"
    REFUSED = "refused"
    NOT_OCPP = "not-ocpp"
    NOT_READING = "not-reading"
    NOT_SET = "not-set"


_SENTENCES = {
    Uplink.OPEN: _("The platform took the connection."),
    Uplink.UNDELIVERED: _("A frame of the platform's came after the charger had gone."),
    Uplink.CLOSED: _("The connection to the platform ended, with code {code}."),
    Uplink.UNREACHABLE: _("The platform cannot be reached."),
    Uplink.SILENT: _("The platform did not finish the handshake in time."),
    Uplink.CERTIFICATE: _("The platform's certificate is out of date, for another name, or not from a trusted CA."),
    Uplink.TLS: _("The TLS handshake with the platform failed."),
    Uplink.REDIRECT: _("The platform answered with a redirect (HTTP {code}), which is not followed."),
    Uplink.REFUSED: _("The platform refused the connection with HTTP {code}."),
    Uplink.NOT_OCPP: _("The platform does not speak OCPP 1.6 over a websocket at this address."),
    Uplink.NOT_READING: _("The platform has stopped reading from its socket."),
    Uplink.NOT_SET: _("The work order has no identity on this platform."),
}


def uplink_sentence(state: str, code: object = None) -> Text:
    known = next((each for each in Uplink if each == state), Uplink.CLOSED)
    return _SENTENCES[known].of(code=code)


def encode_relay(platform: str, *, at_once: bool) -> bytes:
    """A `Kind.RELAY` entry. It holds from the next connection on, and `at_once` ends an open one that differs."""
    return encode_details(platform=platform, at_once=at_once)
