"""Uploads and firmware updates: once a charger has taken one on, it must report how it goes and how it ends."""

from dataclasses import dataclass, field
from datetime import datetime

from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.payloads import field as field_of
from ocpp_gateway.protocol.payloads import integer, text
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.timestamps import parse_timestamp

_FIRST_REPORT = 600  # Seconds, beside the retries that we asked for. Packing a log can take minutes.
_NEXT_REPORT = 1800
_USUAL_RETRY_INTERVAL = 180
_UPLOADS = {"GetDiagnostics": "DiagnosticsStatusNotification", "GetLog": "LogStatusNotification"}
_UPDATES = {"UpdateFirmware": "FirmwareStatusNotification", "SignedUpdateFirmware": "SignedFirmwareStatusNotification"}
_REPORTS = _UPLOADS | _UPDATES
_UNDER_WAY = ("Uploading", "Downloading", "Downloaded", "SignatureVerified", "Installing", "InstallRebooting")


@dataclass(slots=True)
class Promise:
    action: str
    position: int
    since: datetime  # From when a report is due.
    retrying: int  # Seconds.
    has_begun: bool = False  # Or may have, while the link was down.


@dataclass(slots=True)
class Promises:
    asked: dict[str, Promise] = field(default_factory=dict)  # By the action that reports on it.
    open: dict[str, Promise] = field(default_factory=dict)

    def on_command(self, step: Step, call: Call) -> None:
        if call.action == "Reset":
            self.forget()
        elif report := _REPORTS.get(call.action):
            payload = call.payload
            due = parse_timestamp(payload.get("retrieveDate") or field_of(payload, "firmware.retrieveDateTime"))
            interval = integer(payload.get("retryInterval")) or _USUAL_RETRY_INTERVAL
            retrying = min(max((integer(payload.get("retries")) or 0) * interval, 0), 2**31)
            self.asked[report] = Promise(call.action, step.position, max(due or step.at, step.at), retrying)

    def on_result(self, sent: Sent, payload: Payload) -> None:
        report = _REPORTS.get(sent.action, "")
        if (promise := self.asked.get(report)) and promise.position == sent.position:
            del self.asked[report]
            if _is_taken_on(sent.action, payload):
                self.open[report] = promise

    def on_call(self, step: Step, call: Call) -> None:
        if call.action == "BootNotification":
            self.on_link_change(step)
        status = call.payload.get("status")
        for promises in (self.asked, self.open):  # A report may overtake the answer.
            if (promise := promises.get(call.action)) and status != "Idle":
                promise.since, promise.has_begun = step.at, True
                if status not in _UNDER_WAY:  # It has ended, or is put off until a time that we do not know.
                    del promises[call.action]

    def on_link_change(self, step: Step) -> None:
        """These reports need not be queued. But an update restarts the charger, which then still owes its outcome."""
        self.asked.clear()
        self.open = {report: each for report, each in self.open.items() if each.action in _UPDATES}
        for promise in self.open.values():
            if promise.since <= step.at:
                promise.since, promise.has_begun = step.at, True

    def on_time(self, step: Step) -> None:
        for report, promise in list(self.open.items()):
            is_update = promise.action in _UPDATES
            # An update may wait for the end of charging, and a refusal of ours may be holding up its queue.
            if step.state.steering.rules or (is_update and any(each.is_open for each in step.state.transactions)):
                promise.since = max(promise.since, step.at)
            patience = (_NEXT_REPORT if promise.has_begun else _FIRST_REPORT) + promise.retrying
            if step.seconds_since(promise.since) > patience:
                del self.open[report]
                never = "firmware-not-reported" if is_update else "diagnostics-not-reported"
                rule = "outcome-not-reported" if promise.has_begun else never
                step.report_earlier(rule, promise.position, promise.action, report=report, minutes=patience // 60)

    def forget(self) -> None:
        """The lab has cut the work short, or was not listening."""
        self.asked.clear()
        self.open.clear()


def _is_taken_on(action: str, answer: Payload) -> bool:
    if action == "GetDiagnostics":
        return bool(text(answer.get("fileName")))
    return action == "UpdateFirmware" or answer.get("status") in ("Accepted", "AcceptedCanceled")
