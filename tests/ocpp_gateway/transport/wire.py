"""A websocket client made of a bare socket, so that tests can send what no library would."""

import base64
import io
import json
import socket
import struct
from itertools import count
from urllib.parse import quote

from django.conf import settings

TEXT, BINARY, CLOSE, PING, PONG = 1, 2, 8, 9, 10
BOOT = {"chargePointVendor": "Example", "chargePointModel": "X1"}
_ids = count(1)


def basic(user, password):
    return "Basic " + base64.b64encode(user.encode() + b":" + password).decode()


def frame(payload, opcode=TEXT, *, final=True, mask=b"\x01\x02\x03\x04"):
    payload = payload.encode() if isinstance(payload, str) else payload
    size, masked = len(payload), 0x80 if mask else 0
    if size < 126:
        length = bytes([masked | size])
    else:
        length = struct.pack("!BH", masked | 126, size) if size < 65536 else struct.pack("!BQ", masked | 127, size)
    if mask:
        payload = (int.from_bytes(payload) ^ int.from_bytes((mask * (size // 4 + 1))[:size])).to_bytes(size)
    return bytes([0x80 * final | opcode]) + length + mask + payload


def call_text(action, payload=None, id=None):
    return json.dumps([2, id or f"m{next(_ids)}", action, payload or {}])


class Wire:
    """`headers` change the usual ones; None leaves one out."""

    def __init__(self, credential=None, *, path=None, headers=None, tls=None, port=None, source="127.0.0.1", early=b""):
        self.socket, self.file, self.pongs = socket.socket(), io.BytesIO(), True
        self.socket.settimeout(60)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32 * 1024)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            self._open(credential, path, headers, tls, port, source, early)
        except BaseException:
            self.close()
            raise

    def _open(self, credential, path, headers, tls, port, source, early):
        self.socket.bind((source, 0))
        self.socket.connect(("127.0.0.1", port or settings.PORTS["wss" if tls else "ws"]))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self.file = self.socket.makefile("rb")
        sent = {
            "Host": "127.0.0.1",
            "Upgrade": "websocket",
            "Connection": "Upgrade",
            "Sec-WebSocket-Key": base64.b64encode(b"sixteen bytes...").decode(),
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Protocol": "ocpp1.6",
            "Authorization": basic(credential.identity, credential.key) if credential and credential.key else None,
            **(headers or {}),
        }
        path = path or f"/ocpp/{quote(credential.identity, safe='')}"
        lines = [f"GET {path} HTTP/1.1", *(f"{name}: {value}" for name, value in sent.items() if value is not None)]
        self.socket.sendall("\r\n".join([*lines, "", ""]).encode() + early)
        self.status = int(self.file.readline().split()[1])
        received = [line.decode().strip().partition(": ") for line in iter(self.file.readline, b"\r\n")]
        self.headers = {name.lower(): value for name, _colon, value in received}

    def send(self, payload, opcode=TEXT, **options):
        self.socket.sendall(frame(payload, opcode, **options))

    def read_frame(self):
        first, size = self.file.read(2)
        if size > 125:
            size = int.from_bytes(self.file.read(2 if size == 126 else 8))
        return first & 15, self.file.read(size)

    def receive(self):
        while (received := self.read_frame())[0] == PING:
            if self.pongs:
                self.send(received[1], PONG)
        assert received[0] == TEXT, received
        return json.loads(received[1])

    def call(self, action, payload=None, id=None):
        self.send(call_text(action, payload, id))
        answer = self.receive()
        assert answer[0] == 3, answer
        return answer[2]

    def boot(self):
        return self.call("BootNotification", BOOT)

    def reply(self, command, payload):
        self.send(json.dumps([3, command[1], payload]))

    def close_code(self):
        while (received := self.read_frame())[0] != CLOSE:
            pass
        return int.from_bytes(received[1][:2])

    def close(self):
        self.file.close()
        self.socket.close()
