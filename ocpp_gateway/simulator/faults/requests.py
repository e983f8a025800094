"""Faults of triggers, diagnostics, the move to wss, and requests that it must decline."""

from dataclasses import replace

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload, Refusal
from ocpp_gateway.simulator.firmware.sampler import Sampler
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.triggers import Triggers
from ocpp_gateway.simulator.patches import erring, merely_saying
from ocpp_gateway.simulator.variation import FAULTS, Patch

for word, message in {
    "boot": "BootNotification",
    "diagnostics": "DiagnosticsStatusNotification",
    "firmware": "FirmwareStatusNotification",
    "heartbeat": "Heartbeat",
    "meter": "MeterValues",
    "status": "StatusNotification",
}.items():
    ignoring = merely_saying("Accepted", "TriggerMessage", requestedMessage=message)
    FAULTS.add(f"ignores-{word}-trigger", f"Accepts a trigger for {message}, and sends none", ignoring)
FAULTS.add(
    "rejects-triggers", "Claims RemoteTrigger, and rejects every trigger", merely_saying("Rejected", "TriggerMessage")
)


@FAULTS.entry()
class TriggerIgnoresConnector(Triggers):
    """Answers a trigger for a connector's status with that of connector 0."""

    def addressed(self, message: str, connector_id: int | None) -> list[int]:
        return [0] if message == "StatusNotification" else super().addressed(message, connector_id)


@FAULTS.entry()
class TriggeredStatusFaulted(Statuses):
    """Says Faulted whenever it is asked for a status, and then corrects itself."""

    def send(self, request: Payload, *, requested: bool = False) -> None:
        if requested:
            super().send({**request, "status": "Faulted", "errorCode": "OtherError"}, requested=True)
        super().send(request, requested=requested)


@FAULTS.entry()
class DiagnosticsNeverSent(Diagnostics):
    """Reports Uploaded, and uploads nothing."""

    def transfer(self, upload: Upload) -> None:
        self.finished(True)


@FAULTS.entry()
class DiagnosticsEmpty(Diagnostics):
    """Uploads an empty file."""

    def content(self, request: Payload) -> bytes:
        return b""


@FAULTS.entry()
class DiagnosticsMisnamed(Diagnostics):
    """Uploads its log under another name than it gave."""

    def transfer(self, upload: Upload) -> None:
        super().transfer(replace(upload, name="other.log"))


@FAULTS.entry()
class NoTls(Link):
    """Stays on ws when it is given a wss address."""

    def move(self, url: str, ca: str | None) -> None:
        super().move(self.url if url.startswith("wss:") else url, ca)


@FAULTS.entry()
class CrashesAtBadRequests(Dispatcher):
    """Answers with the CALLERROR InternalError where it should say Rejected or Failed."""

    def handle(self, action: str, request: Payload) -> Payload:
        answer = super().handle(action, request)
        if answer.get("status") in ("Rejected", "Failed"):
            raise Refusal("InternalError")
        return answer


def _broken_on_wss(broken: str) -> Patch:
    class BrokenOnWss(Dispatcher):
        def handle(self, action: str, request: Payload) -> Payload:
            if action == broken and self.part(Link).url.startswith("wss:"):
                raise Refusal("InternalError", "Out of memory")
            return super().handle(action, request)

    return BrokenOnWss


for word, action in {
    "configuration": "ChangeConfiguration",
    "start": "RemoteStartTransaction",
    "stop": "RemoteStopTransaction",
}.items():
    FAULTS.add(f"wss-breaks-{word}", f"On wss, {action} ends in an internal error", _broken_on_wss(action))


@FAULTS.entry()
class TriggeredValuesEmpty(Sampler):
    """Answers a trigger for meter values with a message that holds none."""

    def send_requested(self, connector: Connector) -> None:
        self.part(Outbox).post(Call("MeterValues", {"connectorId": connector.id, "meterValue": []}, requested=True))


@FAULTS.entry()
class DiagnosticsForgotten(Diagnostics):
    """Names a file, and then neither uploads it nor reports a status."""

    def begin(self) -> None:
        self.upload = None


FAULTS.add(
    "lacks-data-transfer",
    "Answers DataTransfer with the CALLERROR NotImplemented",
    erring("NotImplemented", "DataTransfer", lambda request: True),
)
