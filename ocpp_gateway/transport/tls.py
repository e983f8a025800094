"""The TLS of the gateway's listeners, and what it shows of a charger."""

from collections.abc import Callable
from typing import Any

from OpenSSL import SSL, crypto
from twisted.internet.protocol import Protocol
from twisted.protocols.policies import TimeoutMixin
from twisted.protocols.tls import BufferingTLSTransport, TLSMemoryBIOFactory

from certification.console import UnusableInput
from certification.network.tls import ServerCertificate
from ocpp_gateway.protocol.security import SUITES, Tls

# Forward secrecy first. The last two are TLS_RSA, which OCPP lets a charger offer alone and modern defaults omit.
CIPHERS = b"ECDHE+aRSA+AESGCM:ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES:AES128-GCM-SHA256:AES256-GCM-SHA384"
_TLS_RECORD = b"\x16"
_GREETING_BYTES = 2048
_LONGEST_CERTIFICATE = 5500  # As in OCPP's own messages.


class GreetedTls(BufferingTLSTransport):
    """Keeps the start of the charger's ClientHello, since OpenSSL does not tell which suites were offered."""

    greeting = b""
    has_shown_certificate = False

    def dataReceived(self, data: bytes) -> None:
        is_shaking_hands = not self._handshakeDone
        if is_shaking_hands:
            self.greeting += data[: _GREETING_BYTES - len(self.greeting)]
        super().dataReceived(data)
        # A whole greeting that has not ended the connection was answered, and the answer holds our certificate.
        if is_shaking_hands and not self._lostTLSConnection and _offered_suites(self.greeting) is not None:
            self.has_shown_certificate = True

    def described(self, *, untrusted: bool) -> Tls:
        connection, greeting, self.greeting = self.getHandle(), self.greeting, b""
        shown = connection.get_peer_certificate()
        certificate = crypto.dump_certificate(crypto.FILETYPE_PEM, shown).decode() if shown else ""
        certificate = certificate if len(certificate) <= _LONGEST_CERTIFICATE else ""
        return Tls(connection.get_protocol_version_name(), _offered_suites(greeting), certificate, untrusted)


def _offered_suites(greeting: bytes) -> tuple[str, ...] | None:
    """RFC 5246, 7.4.1.2: after 43 bytes come the session id and the suites, each behind its length."""
    rest = greeting[44 + greeting[43] :] if len(greeting) > 43 else b""
    length = int.from_bytes(rest[:2])
    if not 0 < length <= len(rest) - 2:
        return None
    offered = {int.from_bytes(rest[place : place + 2]) for place in range(2, length + 2, 2)}
    return tuple(name for number, name in SUITES.items() if number in offered)


def over_tls(factory: Any, certificates: list[ServerCertificate]) -> TLSMemoryBIOFactory:
    contexts: Any = ListenerTls(certificates)
    secured = TLSMemoryBIOFactory(contexts, False, factory)
    secured.protocol = GreetedTls
    return secured


class FirstByte(Protocol, TimeoutMixin):
    """Hands a connection to the factory that its first byte calls for.

    OCPP has no key for the URL, so a charger whose security profile is raised may change only ws to wss.
    """

    def __init__(self, choose: Callable[[bool], Any], patience: float) -> None:
        """`choose` is told whether the connection speaks TLS."""
        self._choose, self._patience = choose, patience

    def connectionMade(self) -> None:
        self.setTimeout(self._patience)

    def connectionLost(self, reason: Any = None) -> None:
        self.setTimeout(None)

    def dataReceived(self, data: bytes) -> None:
        self.setTimeout(None)
        transport: Any = self.transport
        transport.protocol = chosen = self._choose(data.startswith(_TLS_RECORD)).buildProtocol(transport.getPeer())
        chosen.makeConnection(transport)
        chosen.dataReceived(data)


def cause_of(error: SSL.Error) -> str:
    stack = error.args[0] if error.args and isinstance(error.args[0], list) else []
    return ", ".join(str(reason) for *_place, reason in stack) or "the charger broke off the TLS handshake"


class ListenerTls:
    """A context factory, as Twisted takes it."""

    def __init__(self, certificates: list[ServerCertificate]) -> None:
        self._context = context = SSL.Context(SSL.TLS_SERVER_METHOD)
        context.set_min_proto_version(SSL.TLS1_2_VERSION)
        context.set_cipher_list(CIPHERS)
        context.set_options(SSL.OP_CIPHER_SERVER_PREFERENCE | SSL.OP_NO_COMPRESSION | SSL.OP_NO_RENEGOTIATION)
        context.set_mode(SSL.MODE_RELEASE_BUFFERS)
        context.set_passwd_cb(lambda *_prompt: b"")  # Otherwise OpenSSL would ask at the terminal.
        # Any certificate passes here, or none. TLS proves that the charger holds its key, and admission does the rest.
        context.set_verify(SSL.VERIFY_PEER, lambda *_certificate: True)
        context.set_session_id(b"gridcert")  # Without one, OpenSSL then refuses to resume a session.
        for files in certificates:  # OpenSSL keeps one for each kind of key.
            try:
                context.use_certificate_chain_file(str(files.chain_file))
                context.use_privatekey_file(str(files.key_file))
                context.check_privatekey()
            except SSL.Error as error:
                raise UnusableInput(
                    f"{files.chain_file} and {files.key_file} must hold a certificate and its unencrypted key, "
                    f"as PEM: {error}"
                ) from None

    def getContext(self) -> SSL.Context:
        return self._context
