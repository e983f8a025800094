"""Booting: what a charger may send before it is accepted, and what it owes afterwards."""

from dataclasses import dataclass, field
from datetime import datetime

from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.payloads import integer
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.rules.triggers import triggered_action
from ocpp_gateway.protocol.state import MAX_CONNECTORS, plain_fields

_REBOOT_SECONDS = 300
_STATUS_SECONDS = 60
_LOOP_SECONDS = 10
_RESTARTING = ("Reset", "UpdateFirmware", "SignedUpdateFirmware")
# The request that a command of ours calls for, even while the registration is pending.
_CONSEQUENCES = {
    "ChangeAvailability": "StatusNotification",
    "ReserveNow": "StatusNotification",
    "CancelReservation": "StatusNotification",
    "GetDiagnostics": "DiagnosticsStatusNotification",
    "GetLog": "LogStatusNotification",
    "UpdateFirmware": "FirmwareStatusNotification",
    "SignedUpdateFirmware": "SignedFirmwareStatusNotification",
}


@dataclass(slots=True)
class Registration:
    booted: int = 0  # The position of the last BootNotification.
    spoke: bool = False  # It has sent another request since.
    boot_invited: bool = False  # The lab has given it a reason to boot again.
    reset_at: datetime | None = None  # It accepted a Reset, and has not booted yet.
    restarted: bool = False  # It is known to have restarted, and no boot has been answered since.
    binding: bool = True  # Our last answer to a boot was one that it must obey.
    invited: list[str] = field(default_factory=list)  # Actions that we have called for since its boot.
    statuses_owed: list[int] = field(default_factory=list)

    def on_call(self, step: Step, call: Call) -> None:
        if call.action == "BootNotification":
            self._on_boot(step, call)
            return
        status = step.state.registration
        if self.restarted:
            step.report("call-before-boot")
        elif status == "Accepted":
            if self.statuses_owed:
                self._check_statuses(step, call)
        elif not self.booted and not self.spoke:
            step.report("boot-not-seen")
        elif self.binding and call.action not in self.invited and status in ("Pending", "Rejected"):
            step.report("call-while-pending" if status == "Pending" else "call-while-rejected")
        self.spoke = True

    def on_boot_answer(self, step: Step, payload: Payload) -> None:
        self.restarted = False
        if payload.get("status") == "Accepted" and self.binding:
            known = range(min(integer(step.state.setting("NumberOfConnectors")) or 1, MAX_CONNECTORS) + 1)
            self.statuses_owed = list(known)

    def on_command(self, step: Step, sent: Sent) -> None:
        action = triggered_action(sent) or _CONSEQUENCES.get(sent.action)
        if action and action not in self.invited:
            self.invited.append(action)
        self.boot_invited |= sent.action in _RESTARTING or action == "BootNotification"
        if sent.action in ("RemoteStartTransaction", "RemoteStopTransaction") and step.state.registration == "Pending":
            self.binding = False  # OCPP forbids us these, so what follows is of our making.

    def on_result(self, step: Step, sent: Sent, payload: Payload) -> None:
        if sent.action == "Reset" and payload.get("status") == "Accepted" and sent.position > self.booted:
            self.reset_at = step.at
        self.boot_invited |= payload.get("status") == "RebootRequired"

    def on_connected(self, step: Step) -> None:
        if self.reset_at and step.seconds_since(self.reset_at) <= _REBOOT_SECONDS:
            self.restarted = True
        self.reset_at, self.statuses_owed = None, []

    def on_lab_outage(self) -> None:
        self.reset_at = None  # The next connection need not come from a restart.

    def on_power_cut(self, step: Step) -> None:
        """A charger with a battery stays up, so only a new connection shows the restart."""
        self.reset_at, self.boot_invited = step.at, True

    def _on_boot(self, step: Step, call: Call) -> None:
        state = step.state
        if not self.boot_invited and state.registered_at and state.request(call.id) is None:
            self._check_boot_timing(step, call, step.seconds_since(state.registered_at))
        # The errata forbid triggering the boot of an accepted charger, and say nothing of what it should then do.
        self.binding = not (state.registration == "Accepted" and "BootNotification" in self.invited)
        self.booted, self.spoke, self.boot_invited, self.reset_at = step.position, False, False, None
        self.invited, self.statuses_owed = [], []

    def _check_boot_timing(self, step: Step, call: Call, waited: float) -> None:
        state = step.state
        same_link = state.link_changed < self.booted
        if state.registration == "Accepted":
            is_refused = bool(state.steering.rules)
            is_loop = waited < _LOOP_SECONDS or not self.spoke
            if same_link and is_loop and not is_refused and plain_fields(call.payload) == state.boot:
                step.report("boot-repeated")
        elif self.binding and state.interval and waited < state.interval - max(2, state.interval / 10):
            if state.registration == "Rejected" and state.connected and same_link:
                step.report("call-while-rejected")
            else:
                step.report("boot-too-early", seconds=round(waited), interval=state.interval)

    def _check_statuses(self, step: Step, call: Call) -> None:
        if call.action == "StatusNotification":
            connector = integer(call.payload.get("connectorId"))
            self.statuses_owed = [owed for owed in self.statuses_owed if owed != connector]
        elif call.action == "Heartbeat" and step.state.registered_at:  # It is idle, so nothing waits in its queue.
            patience = _STATUS_SECONDS + (integer(step.state.setting("MinimumStatusDuration")) or 0)
            if step.seconds_since(step.state.registered_at) > patience:
                for owed in self.statuses_owed:
                    step.report_earlier("status-missing-after-boot", self.booted, "BootNotification", connector=owed)
                self.statuses_owed = []
