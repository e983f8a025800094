"""The PEA VOLTA plan's demands beyond OCPP."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ocpp_gateway.protocol.deviations import shown, shown_name
from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.payloads import integer, items, settings, text
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.state import MAX_CONNECTORS
from ocpp_gateway.protocol.timestamps import is_utc_milliseconds
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

_BOOT_FIELDS = ("chargePointVendor", "chargePointModel", "chargePointSerialNumber", "firmwareVersion")
_KEYS = ("SendLocalListMaxLength", "ReserveConnectorZeroSupported")
_SILENT_PERIODS = 2
_SLACK_SECONDS = 10


@dataclass(slots=True)
class PeaVolta:
    last_frame: datetime | None = None
    last_sign: datetime | None = None  # Of any frame, ping or pong, from either side.
    booted: int = 0
    reset: int = 0  # The position of our last Reset.
    # Connectors whose transaction ended with the cable still in: the reason given.
    finishing_owed: dict[int, str] = field(default_factory=dict)

    def on_timestamps(self, step: Step, timestamps: list[tuple[str, Any]]) -> None:
        for path, value in timestamps:
            if not is_utc_milliseconds(value):
                step.report("house-timestamp-format", path, found=shown(value))

    def on_call(self, step: Step, call: Call) -> None:
        match call.action:
            case "BootNotification":
                self.booted, self.finishing_owed = step.position, {}
                for name in _BOOT_FIELDS:
                    if not (text(call.payload.get(name)) or "").strip():
                        step.report("house-boot-field", name)
            case "StatusNotification":
                self._on_status(step, call.payload)
            case "MeterValues":
                _check_samples(step, call.payload)
            case "StopTransaction":
                self._on_stop(step, call.payload)

    def on_command(self, sent: Sent) -> None:
        if sent.action == "Reset":
            self.reset = sent.position

    def on_configuration(self, step: Step, sent: Sent, payload: Payload) -> None:
        known = {setting.key.casefold() for setting in settings(payload)}
        asked = {key.casefold() for key in sent.keys}
        for key in _KEYS:
            if key.casefold() not in known and (not asked or key.casefold() in asked):
                step.report("house-key-missing", "configurationKey", key=key)

    def on_traffic(self, step: Step, *, is_frame: bool, is_ours: bool) -> None:
        """Both intervals are periods of inactivity. Only a record with connection events shows pings and outages."""
        state = step.state
        if state.registration == "Accepted" and not is_ours:
            configured = integer(state.setting("HeartbeatInterval"))
            heartbeat = state.interval if configured is None else configured
            if is_frame:
                _check_silence(step, "house-heartbeat-missing", self.last_frame, heartbeat)
            if state.connected:
                ping = integer(state.setting("WebSocketPingInterval"))
                _check_silence(step, "house-ping-missing", self.last_sign, ping)
        self.last_sign = step.at
        if is_frame:
            self.last_frame = step.at

    def on_link_change(self) -> None:
        self.last_frame = self.last_sign = None
        self.finishing_owed = {}

    def _on_status(self, step: Step, payload: Payload) -> None:
        if "timestamp" not in payload:
            step.report("house-status-timestamp", "timestamp")
        connector = integer(payload.get("connectorId")) or 0
        if payload.get("status") not in IN_TRANSACTION:
            reason = self.finishing_owed.pop(connector, None)
            if reason and payload.get("status") == "Available":
                step.report("house-finishing-skipped", "status", connector=connector, reason=reason)

    def _on_stop(self, step: Step, payload: Payload) -> None:
        transaction = step.state.transaction(integer(payload.get("transactionId")))
        if transaction is None or transaction.stopped or not transaction.connector:
            return
        reason = shown_name(text(payload.get("reason")) or "Local")
        status = step.state.connectors.get(transaction.connector)
        is_charging = status is not None and status.status in IN_TRANSACTION
        if self.reset < transaction.position < self.booted:
            if reason != "PowerLoss" and not (is_charging and status and status.position > self.booted):
                step.report("house-power-loss-reason", "reason", reason=reason)
        elif is_charging and reason in ("Local", "Remote"):
            remember(self.finishing_owed, transaction.connector, reason, MAX_CONNECTORS)


def _check_samples(step: Step, payload: Payload) -> None:
    for group_index, group in enumerate(items(payload.get("meterValue"))):
        for index, sample in enumerate(items(group.get("sampledValue")) if type(group) is dict else ()):
            for name in ("location", "context"):
                if type(sample) is dict and name not in sample:
                    step.report(f"house-sample-{name}", f"meterValue[{group_index}].sampledValue[{index}].{name}")


def _check_silence(step: Step, rule: str, since: datetime | None, interval: int | None) -> None:
    if since and interval and interval > 0:
        silence = step.seconds_since(since)
        if silence > _SILENT_PERIODS * interval + _SLACK_SECONDS:
            step.report(rule, seconds=round(silence), interval=interval)
