"""The websocket: connecting, reconnecting and pinging (OCPP-J 3, 5.3, 5.4)."""

from ocpp_gateway.simulator.effects import Close, Connect, Ping, Send
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.part import Part


class Link(Part):
    reconnect_seconds: float = 1

    def install(self) -> None:
        self.url = ""
        self.secure_url = ""  # For security profiles 2 and 3. Without one, only the scheme changes.
        self.ca: str | None = None
        self.roots: list[str] = []  # Those that the central system has installed for itself.
        self.key: bytes | None = None
        self.certificate: str | None = None
        self.dialling = False
        self.up = False

    def power_up(self) -> None:
        self.dial()

    def dial(self) -> None:
        self.dialling = True
        self.charger.emit(self.order())

    def profile(self) -> int:
        return self.part(Configuration).number("SecurityProfile")

    def order(self) -> Connect:
        url, profile = self.url, self.profile()
        if profile > 1 and url.startswith("ws:"):
            url = self.secure_url or f"wss{url.removeprefix('ws')}"
        if profile == 3:
            return Connect(url, self.trusted(), certificate=self.certificate)
        return Connect(url, self.trusted(), self.key)

    def trusted(self) -> str | None:
        return "\n".join(filter(None, [self.ca, *self.roots])) or None

    def opened(self) -> None:
        if self.dialling:
            self.dialling, self.up = False, True
            self.schedule_ping()
            for part in self.parts:
                part.link_opened()

    def lost(self) -> None:
        if self.up or self.dialling:
            self._forget()
            self.after(self.reconnect_seconds, self.dial, "dial")

    def close(self, *, graceful: bool = True) -> None:
        if self.up or self.dialling:
            self.charger.emit(Close(graceful))
            self._forget()

    def redial(self, seconds: float) -> None:
        self.close()
        self.after(seconds, self.dial, "dial")

    def move(self, url: str, ca: str | None) -> None:
        """What an installer does in the charger's own set-up page."""
        self.url, self.ca = url, ca or self.ca
        if self.charger.running:
            self.redial(self.reconnect_seconds)

    def send(self, text: str) -> None:
        if self.up:
            self.charger.emit(Send(text))
            for part in self.parts:
                part.traffic()

    def configured(self, key: str) -> None:
        if key == "WebSocketPingInterval":
            self.schedule_ping()

    def ping_seconds(self) -> float:
        return self.part(Configuration).number("WebSocketPingInterval")

    def schedule_ping(self) -> None:
        self.cancel("ping")
        if self.up and self.ping_seconds():
            self.after(self.ping_seconds(), self.ping, "ping")

    def ping(self) -> None:
        self.charger.emit(Ping())
        self.schedule_ping()

    def _forget(self) -> None:
        self.dialling = self.up = False
        self.cancel("ping")
        for part in self.parts:
            part.link_lost()
