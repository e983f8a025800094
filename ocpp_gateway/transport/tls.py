"""The wss listener's TLS."""

from typing import Any

from OpenSSL import SSL
from twisted.protocols.tls import TLSMemoryBIOFactory

from certification.console import UnusableInput
from certification.network.tls import gateway_certificates

# Forward secrecy first. The last two are TLS_RSA, which OCPP lets a charger offer alone and modern defaults omit.
CIPHERS = b"ECDHE+aRSA+AESGCM:ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES:AES128-GCM-SHA256:AES256-GCM-SHA384"


def over_tls(factory: Any) -> TLSMemoryBIOFactory:
    contexts: Any = ListenerTls()
    return TLSMemoryBIOFactory(contexts, False, factory)


def cause_of(error: SSL.Error) -> str:
    stack = error.args[0] if error.args and isinstance(error.args[0], list) else []
    return ", ".join(str(reason) for *_place, reason in stack) or "the charger broke off the TLS handshake"


class ListenerTls:
    """A context factory, as Twisted takes it."""

    def __init__(self) -> None:
        self._context = context = SSL.Context(SSL.TLS_SERVER_METHOD)
        context.set_min_proto_version(SSL.TLS1_2_VERSION)
        context.set_cipher_list(CIPHERS)
        context.set_options(SSL.OP_CIPHER_SERVER_PREFERENCE | SSL.OP_NO_COMPRESSION | SSL.OP_NO_RENEGOTIATION)
        context.set_mode(SSL.MODE_RELEASE_BUFFERS)
        context.set_passwd_cb(lambda *_prompt: b"")  # Otherwise OpenSSL would ask at the terminal.
        for files in gateway_certificates():  # OpenSSL keeps one for each kind of key.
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
