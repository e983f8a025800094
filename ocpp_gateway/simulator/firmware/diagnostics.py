"""The charger's log, and uploading it (4.4, 5.9)."""

from collections import deque
from datetime import datetime

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.uploads import Uploads


class Diagnostics(Uploads):
    def install(self) -> None:
        self.lines: deque[tuple[datetime, str]] = deque(maxlen=2000)

    def log(self, line: str) -> None:
        self.lines.append((self.part(Clock).read(), line))

    def get_diagnostics(self, request: Payload) -> Payload:
        name = self.file_name()
        self.send_soon(Upload(request["location"], name, self.content(request)), request)
        return {"fileName": name}

    def file_name(self) -> str:
        return f"diagnostics-{self.part(Clock).read():%Y%m%dT%H%M%SZ}.log"

    def content(self, request: Payload) -> bytes:
        start, stop = (parse_time(request[name]) if name in request else None for name in ("startTime", "stopTime"))
        lines = [f"{at.isoformat()} {line}" for at, line in self.lines if (start or at) <= at <= (stop or at)]
        heading = f"{self.hardware.model} {self.hardware.serial}, firmware {self.hardware.firmware}"
        return "\n".join([heading, *lines, ""]).encode()

    def notify(self, stage: str, *, requested: bool = False) -> None:
        self.part(Outbox).post(Call("DiagnosticsStatusNotification", {"status": stage}, requested=requested))
