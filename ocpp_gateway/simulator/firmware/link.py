"""The websocket: connecting, reconnecting and pinging (OCPP-J 3, 5.3, 5.4)."""

from ocpp_gateway.simulator.effects import Close, Connect, Ping, Send
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.part import Part


class Link(Part):
    reconnect_seconds: float = 1

    def install(self) -> None:
        self.url = ""
        self.ca: str | None = None
        self.dialling = False
        self.up = False

    def power_up(self) -> None:
        self.dial()

    def dial(self) -> None:
        self.dialling = True
        self.charger.emit(Connect(self.url, self.ca))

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
