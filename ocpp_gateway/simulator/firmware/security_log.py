"""Security events, their log, and uploading it (whitepaper A04, N01)."""

from collections import deque

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.uploads import Uploads


class SecurityLog(Uploads):
    failure = "UploadFailure"
    request_id: int | None = None

    def install(self) -> None:
        self.lines: deque[str] = deque(maxlen=500)

    def power_up(self) -> None:
        super().power_up()
        self.record("StartupOfTheDevice")

    def record(self, event: str) -> None:
        self.lines.append(f"{self.part(Clock).stamp()} {event}\n")

    def report(self, event: str) -> None:
        self.record(event)
        self.part(Outbox).post(
            Call("SecurityEventNotification", {"type": event, "timestamp": self.part(Clock).stamp()})
        )

    def get_log(self, request: Payload) -> Payload:
        if request["logType"] != "SecurityLog":
            return status("Rejected")
        name, answer = f"security-{request['requestId']}.log", "AcceptedCanceled" if self.upload else "Accepted"
        self.request_id = request["requestId"]
        self.send_soon(Upload(request["log"]["remoteLocation"], name, self.content()), request)
        return {"status": answer, "filename": name}

    def content(self) -> bytes:
        return "".join(self.lines).encode()

    def notify(self, stage: str, *, requested: bool = False) -> None:
        of_request = {} if stage == "Idle" else {"requestId": self.request_id}
        self.part(Outbox).post(Call("LogStatusNotification", {"status": stage, **of_request}, requested=requested))
