"""Clients that never stop sending, and keep their own record of what the lab confirmed."""

import ftplib
import io
import json
import threading
from base64 import b64encode
from contextlib import suppress
from datetime import UTC, datetime
from itertools import count

from websockets import WebSocketException
from websockets.sync.client import connect

from ocpp_gateway.credentials import credential_of

PAUSE_SECONDS = 0.2
CALM_PAUSE_SECONDS = 3


class Client:
    is_calm = False  # Between outages, haste would only cost CPU.

    def __enter__(self):
        self._stopping, self._numbers = threading.Event(), count()
        self._thread = threading.Thread(target=self._keep_sending)
        self._thread.start()
        return self

    def __exit__(self, *_exception):
        self._stopping.set()
        self._thread.join()

    def _keep_sending(self):
        while not self._stopping.is_set():
            self.send_until_turned_away()
            self._stopping.wait(PAUSE_SECONDS)

    def goes_on_after(self, seconds):
        return not self._stopping.wait(CALM_PAUSE_SECONDS if self.is_calm else seconds)


class Frames:
    """What one charger saw, from the simulator's watcher or a talker."""

    def __init__(self):
        self.answered, self._calls = [], {}

    def __call__(self, event, text):
        if event in ("sent", "received"):
            kind, id, *_rest = json.loads(text)
            if (event, kind) == ("sent", 2):
                self._calls[id] = text
            elif event == "received" and kind != 2:
                self.answered += [self._calls[id], text]


class Talker(Client):
    """A charger that sends its next call as soon as the last is answered, so that any fault strikes mid-exchange."""

    def __init__(self, charger):
        self.charger, self.frames = charger, Frames()
        credential = credential_of(charger)
        login = b64encode(credential.identity.encode() + b":" + credential.key).decode()
        self._url, self._headers = credential.url(), {"Authorization": f"Basic {login}"}

    @property
    def confirmed(self):
        return self.frames.answered

    def send_until_turned_away(self):
        options = {"subprotocols": ["ocpp1.6"], "additional_headers": self._headers, "proxy": None}
        with suppress(OSError, WebSocketException), connect(self._url, **options) as socket:
            self._call(socket, "BootNotification", {"chargePointVendor": "Example", "chargePointModel": "Talker"})
            while self.goes_on_after(0.02):
                self._call(socket, "Heartbeat", {})

    def _call(self, socket, action, payload):
        text = json.dumps([2, f"call-{next(self._numbers)}", action, payload])
        self.frames("sent", text)
        socket.send(text)
        self.frames("received", socket.recv(60))


class Uploader(Client):
    """A HAN client that sends one file after another."""

    def __init__(self, box, name, port):
        self.box, self._name, self._port, self._password = box, name, port, box.password
        self.confirmed = {}  # The content, by path.
        self.refusals = []  # When each failed attempt began and ended.

    def send_until_turned_away(self):
        began = datetime.now(UTC)
        try:
            with ftplib.FTP() as ftp:
                ftp.connect("127.0.0.1", self._port, 90)
                ftp.login(self.box.username, self._password)
                while self.goes_on_after(PAUSE_SECONDS):
                    began, number = datetime.now(UTC), next(self._numbers)
                    path = f"{self._name}-{number}.csv"
                    content = f"{began:%Y%m%d_%H:%M};{self._name};{number}.0;0.0;0.0\r\n".encode()
                    ftp.storbinary(f"STOR {path}", io.BytesIO(content))
                    self.confirmed[path] = content
        except ftplib.all_errors as error:
            self.refusals.append((began, datetime.now(UTC), repr(error)))
