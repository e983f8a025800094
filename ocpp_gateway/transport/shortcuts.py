"""Short ways for the usual frame: one whole message in one read, and a short answer into an empty buffer.

The library's general parser, and Twisted's turn through the event loop for each write, cost more than all the rules.
Anything else, and any write over TLS, takes the library's way.
"""

from autobahn.websocket.xormasker import create_xor_masker

from ocpp_gateway.transport.pacing import PacedSocket

_WHOLE_TEXT = 0x81
_MASKED = 0x80
_TWO_BYTE_LENGTH = 126


def whole_text(data: bytes) -> bytes | None:
    """The payload, if the data is exactly one unfragmented, masked text frame of under 64 KiB."""
    if len(data) < 8 or data[0] != _WHOLE_TEXT:
        return None
    length, mask_at = data[1] - _MASKED, 2
    if length == _TWO_BYTE_LENGTH:
        length, mask_at = data[2] << 8 | data[3], 4
    is_shortest_form = (length < _TWO_BYTE_LENGTH) == (mask_at == 2)
    if length < 0 or not is_shortest_form or len(data) != mask_at + 4 + length:
        return None
    return create_xor_masker(data[mask_at : mask_at + 4], length).process(data[mask_at + 4 :])


class QuickSocket(PacedSocket):
    def take_data(self, data: bytes) -> None:
        is_between_messages = self.state == self.STATE_OPEN and not (
            self.data or self.current_frame or self.inside_message
        )
        if is_between_messages and (payload := whole_text(data)) is not None:
            self.onMessage(payload, False)
        else:
            super().take_data(data)

    def send_frame(self, frame: bytes) -> None:
        if self.state != self.STATE_OPEN:
            return
        tcp = self.tcp
        if len(frame) >= _TWO_BYTE_LENGTH or tcp is not self.transport or tcp.dataBuffer or tcp._tempDataLen:
            self.sendMessage(frame)
            return
        data = bytes((_WHOLE_TEXT, len(frame))) + frame
        sent = tcp.writeSomeData(data) if tcp.connected else 0
        if sent != len(data):  # On an error too, so that Twisted meets it and ends the connection.
            tcp.write(data[sent if isinstance(sent, int) else 0 :])
