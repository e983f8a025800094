"""TriggerMessage: the answer comes first, and then the message."""

from dataclasses import dataclass, field
from datetime import datetime

from ocpp_gateway.protocol.actions import FROM_CHARGER
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.payloads import integer
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import samples

_PATIENCE = 60
_EXTENDED = {
    "SignChargePointCertificate": "SignCertificate",
    "FirmwareStatusNotification": "SignedFirmwareStatusNotification",
}
IDLE_REPORTS = ("DiagnosticsStatusNotification", "FirmwareStatusNotification")


@dataclass(slots=True)
class Trigger:
    position: int
    connector: int | None
    accepted_at: datetime | None = None


@dataclass(slots=True)
class Triggers:
    open: dict[str, Trigger] = field(default_factory=dict)  # By the action asked for.
    idle_asked: list[str] = field(default_factory=list)
    last_heartbeat: datetime | None = None

    def on_command(self, sent: Sent) -> None:
        if action := triggered_action(sent):
            if not sent.provoking:
                self.open[action] = Trigger(sent.position, sent.connector)
            if sent.requested in IDLE_REPORTS and sent.requested not in self.idle_asked:
                self.idle_asked.append(sent.requested)

    def on_reply(self, step: Step, sent: Sent, accepted: bool) -> None:
        action = triggered_action(sent) or ""
        trigger = self.open.get(action)
        if trigger and trigger.position == sent.position:
            if accepted:
                trigger.accepted_at = step.at
            else:
                del self.open[action]

    def on_call(self, step: Step, call: Call) -> None:
        trigger, connector = self.open.get(call.action), integer(call.payload.get("connectorId"))
        if trigger and (trigger.connector is None or connector in (None, trigger.connector)):
            del self.open[call.action]
            if trigger.accepted_at is None and not self._was_due_anyway(step, call):
                step.report("triggered-before-confirmation")
        if call.action == "Heartbeat":
            self.last_heartbeat = step.at
        elif call.action == "BootNotification":
            self.open.clear()
        elif call.action in IDLE_REPORTS and call.action not in self.idle_asked:
            is_whole_record = step.state.registration is not None
            if is_whole_record and call.payload.get("status") == "Idle":
                step.report("idle-not-triggered", "status")

    def on_time(self, step: Step, unanswered: set[int]) -> None:
        for action, trigger in list(self.open.items()):
            if trigger.accepted_at is None:
                if trigger.position not in unanswered:
                    del self.open[action]
            elif step.seconds_since(trigger.accepted_at) > _PATIENCE:
                del self.open[action]
                if not step.state.steering.rules:  # A refusal of ours may be holding up its queue.
                    values = {"requested": action, "seconds": _PATIENCE}
                    step.report_earlier("trigger-not-followed", trigger.position, "TriggerMessage", **values)

    def _was_due_anyway(self, step: Step, call: Call) -> bool:
        """Whether it may be an ordinary message that crossed the trigger."""
        state = step.state
        match call.action:
            case "StatusNotification":
                known = state.connectors.get(integer(call.payload.get("connectorId")) or 0)
                reported = call.payload.get("status"), call.payload.get("errorCode")
                is_news = known is None or (known.status, known.error_code) != reported
                return is_news or bool(known and state.registered_at and known.at < state.registered_at)
            case "MeterValues":
                contexts = {sample.context for sample in samples(call.payload)}
                return "Trigger" not in contexts and ("transactionId" in call.payload or "Sample.Clock" in contexts)
            case "Heartbeat" | "BootNotification":
                interval = state.interval or 0
                since = state.registered_at
                if call.action == "Heartbeat":
                    interval = min(interval, integer(state.setting("HeartbeatInterval")) or interval)
                    since = max(filter(None, (since, self.last_heartbeat)), default=None)
                return since is None or step.seconds_since(since) >= 0.9 * interval
        return call.payload.get("status", "Idle") != "Idle"


def triggered_action(sent: Sent) -> str | None:
    extended = sent.action == "ExtendedTriggerMessage"
    action = _EXTENDED.get(sent.requested, sent.requested) if extended else sent.requested
    return action if (extended or sent.action == "TriggerMessage") and action in FROM_CHARGER else None
