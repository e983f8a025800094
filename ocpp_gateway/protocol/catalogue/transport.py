"""Rules for the handshake and the websocket. The gateway reports most of them, since only it can see them."""

from functools import partial

from certification.text import _
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

error = partial(Rule, Layer.TRANSPORT, Severity.ERROR)
warning = partial(Rule, Layer.TRANSPORT, Severity.WARNING)
note = partial(Rule, Layer.TRANSPORT, Severity.NOTE)

RULES = (
    error(
        "subprotocol-missing",
        "OCPP-J 3.1.2, 3.2",
        _("The handshake offers no subprotocol."),
        _("Send the header Sec-WebSocket-Protocol: ocpp1.6."),
    ),
    error(
        "subprotocol-unsupported",
        "OCPP-J 3.1.2, 3.2",
        _("The handshake offers {offered}, but not ocpp1.6."),
        _("Set the charger to OCPP 1.6 over JSON, so that it offers ocpp1.6."),
    ),
    error(
        "handshake-malformed",
        "RFC 6455 4.1",
        _("The websocket handshake is malformed: {cause}"),
        _("Send a GET with the headers Host, Upgrade, Connection, Sec-WebSocket-Key and Sec-WebSocket-Version."),
    ),
    error(
        "tls-failed",
        "OCPP-J 6.2.1",
        _("The TLS handshake failed: {cause}"),
        _("Install the lab's CA certificate, set the charger's clock, and use the wss address with TLS 1.2 or later."),
    ),
    error(
        "identity-missing",
        "OCPP-J 3.1.1",
        _("The identity is missing from the URL {path}."),
        _("Append a slash and the charger's identity to the endpoint."),
    ),
    error(
        "identity-unknown",
        "OCPP-J 3.2",
        _("No charger has the identity in the URL."),
        _("Copy the URL from the Connect tab exactly."),
    ),
    error(
        "identity-retired",
        "OCPP-J 3.2",
        _("The identity belongs to a work order that is closed."),
        _("Enter the URL from the Connect tab of the current work order."),
    ),
    note(
        "no-room",
        "OCPP-J 3.2",
        _("The vendor's quota is used up, or the lab's disk is nearly full, so rehearsals are stopped."),
        _("Delete drafts or rehearsals under Settings › Storage, or ask the lab's manager for more."),
    ),
    note(
        "url-empty-segment",
        "OCPP-J 3.1.1",
        _("The URL has a doubled slash."),
        _("Enter the endpoint without a slash at its end."),
    ),
    note(
        "url-identity-repeated",
        "OCPP-J 3.1.1",
        _("The URL holds the identity twice."),
        _("This charger appends its identity itself, so enter the endpoint without it."),
    ),
    error(
        "auth-missing",
        "OCPP-J 6.2.2",
        _("The handshake carries no Basic authentication."),
        _("Turn on Basic authentication, and enter the key from the Connect tab."),
    ),
    error(
        "auth-malformed",
        "OCPP-J 6.2.2",
        _("The Authorization header is not Basic authentication."),
        _("Send Basic, a space, and the Base64 of the identity, a colon and the key."),
    ),
    error(
        "auth-wrong-user",
        "OCPP-J 6.2.2",
        _("The user name is not the identity in the URL."),
        _("Use the identity, without percent-encoding, as the user name."),
    ),
    error(
        "auth-wrong-key",
        "OCPP-J 6.2.2",
        _("The key is wrong."),
        _("Enter the key from the Connect tab: as text, or in hex where the charger asks for AuthorizationKey."),
    ),
    error(
        "auth-key-as-hex",
        "OCPP-J 6.2.2",
        _("The key was sent as hex text."),
        _("Decode AuthorizationKey from hex and send those bytes, or enter the key's text form instead."),
    ),
    error(
        "binary-frame",
        "OCPP-J 4.1.2, RFC 6455 5.6",
        _("A message came in a binary frame."),
        _("Send every message in a text frame."),
    ),
    error(
        "invalid-utf8",
        "OCPP-J 4.1.2, RFC 6455 8.1",
        _("A frame holds invalid UTF-8."),
        _("Encode all text as UTF-8, and cut strings only between characters."),
    ),
    error(
        "websocket-violation",
        "RFC 6455 5",
        _("The websocket protocol was broken: {cause}"),
        _("Check the websocket library's masking, opcodes and fragments."),
    ),
    error(
        "frame-too-large",
        "Gridcert's limits",
        _("A frame is larger than {limit} bytes."),
        _("Split long lists over several messages."),
    ),
    warning(
        "flooding",
        "OCPP-J 4.1.1, Gridcert's limits",
        _("The charger sends faster than the gateway accepts from one connection."),
        _("Wait for each answer before sending the next CALL."),
    ),
    error(
        "not-reading",
        "Gridcert's limits",
        _("The charger has stopped reading from its socket."),
        _("Keep reading while sending, and reconnect if the socket is stuck."),
    ),
    error(
        "no-pong",
        "RFC 6455 5.5.2",
        _("A ping got no matching pong."),
        _("Answer each ping with a pong that carries the same data."),
    ),
    note(
        "connection-replaced",
        "OCPP-J 5.4",
        _("The charger opened a new connection while its old one was open."),
        _("Close the old socket first, if the network allows."),
    ),
    note(
        "peer-changed",
        "Gridcert's evidence",
        _("The charger connects from {after}, but last came from {before}."),
        _("Check that it is still the same sample."),
    ),
    warning(
        "transport-fault",
        "RFC 6455",
        _("The gateway recorded a fault that this version does not know: {name}."),
        _("Read this journal with the version of Gridcert that wrote it."),
    ),
)
