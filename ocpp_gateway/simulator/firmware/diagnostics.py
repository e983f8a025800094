"""The charger's log, and uploading it (4.4, 5.9)."""

from collections import deque
from datetime import datetime

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Diagnostics(Part):
    packing_seconds: float = 0.1

    def install(self) -> None:
        self.lines: deque[tuple[datetime, str]] = deque(maxlen=2000)

    def power_up(self) -> None:
        self.upload: Upload | None = None
        self.retries = self.retry_seconds = 0

    def log(self, line: str) -> None:
        self.lines.append((self.part(Clock).read(), line))

    def get_diagnostics(self, request: Payload) -> Payload:
        name = self.file_name()
        self.upload = Upload(request["location"], name, self.content(request))
        self.retries, self.retry_seconds = (
            request.get("retries", 0),
            min(max(request.get("retryInterval", 10), 1), 86400),
        )
        self.after(self.packing_seconds, self.begin, "upload")
        return {"fileName": name}

    def file_name(self) -> str:
        return f"diagnostics-{self.part(Clock).read():%Y%m%dT%H%M%SZ}.log"

    def content(self, request: Payload) -> bytes:
        start, stop = (parse_time(request[name]) if name in request else None for name in ("startTime", "stopTime"))
        lines = [f"{at.isoformat()} {line}" for at, line in self.lines if (start or at) <= at <= (stop or at)]
        heading = f"{self.hardware.model} {self.hardware.serial}, firmware {self.hardware.firmware}"
        return "\n".join([heading, *lines, ""]).encode()

    def begin(self) -> None:
        if self.upload:
            self.notify("Uploading")
            self.transfer(self.upload)

    def transfer(self, upload: Upload) -> None:
        self.charger.emit(upload)

    def finished(self, succeeded: bool) -> None:
        if self.upload is None:
            return
        if not succeeded and self.retries > 0:
            self.retries -= 1
            self.after(self.retry_seconds, self.begin, "upload")
        else:
            self.upload = None
            self.notify("Uploaded" if succeeded else "UploadFailed")

    def notify(self, stage: str, *, requested: bool = False) -> None:
        self.part(Outbox).post(Call("DiagnosticsStatusNotification", {"status": stage}, requested=requested))
