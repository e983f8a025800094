"""Frames from the central system: its requests go to the part that serves them, and its answers to the outbox."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any

from ocpp_gateway.simulator.firmware.part import Part, Payload, Refusal, status
from ocpp_gateway.simulator.firmware.schemas import require_valid

FEATURE_OF = {
    "CancelReservation": "Reservation",
    "ClearChargingProfile": "SmartCharging",
    "GetCompositeSchedule": "SmartCharging",
    "GetDiagnostics": "FirmwareManagement",
    "GetLocalListVersion": "LocalAuthListManagement",
    "ReserveNow": "Reservation",
    "SendLocalList": "LocalAuthListManagement",
    "SetChargingProfile": "SmartCharging",
    "TriggerMessage": "RemoteTrigger",
    "UpdateFirmware": "FirmwareManagement",
}


class Dispatcher(Part):
    @cached_property
    def handlers(self) -> dict[str, Callable[[Payload], Payload]]:
        charger = self.charger
        return {
            "CancelReservation": charger.reservations.cancel_reservation,
            "ChangeAvailability": charger.availability.change_availability,
            "ChangeConfiguration": charger.configuration.change_configuration,
            "ClearCache": charger.authorisation.clear_cache,
            "ClearChargingProfile": charger.profiles.clear_charging_profile,
            "DataTransfer": lambda _request: status("UnknownVendorId"),
            "GetCompositeSchedule": charger.composite.get_composite_schedule,
            "GetConfiguration": charger.configuration.get_configuration,
            "GetDiagnostics": charger.diagnostics.get_diagnostics,
            "GetLocalListVersion": charger.authorisation.get_local_list_version,
            "RemoteStartTransaction": charger.access.remote_start,
            "RemoteStopTransaction": charger.access.remote_stop,
            "ReserveNow": charger.reservations.reserve_now,
            "Reset": charger.power.reset,
            "SendLocalList": charger.authorisation.send_local_list,
            "SetChargingProfile": charger.profiles.set_charging_profile,
            "TriggerMessage": charger.triggers.trigger_message,
            "UnlockConnector": charger.access.unlock_connector,
            "UpdateFirmware": charger.updates.update_firmware,
        }

    def receive(self, text: str) -> None:
        try:
            frame = json.loads(text)
        except (ValueError, RecursionError):
            return
        match frame:
            case [2, str(message_id), str(action), payload]:
                self.serve(message_id, action, {} if payload is None else payload)
            case [2, str(message_id), *_]:
                self.reply("", [4, message_id, "FormationViolation", "A CALL has four elements", {}])
            case [3, str(message_id), payload]:
                self.charger.outbox.answered(message_id, self._usable({} if payload is None else payload))
            case [4, str(message_id), *_]:
                self.charger.outbox.answered(message_id, None)

    def serve(self, message_id: str, action: str, request: Payload) -> None:
        try:
            if not self.charger.registration.silenced:
                self.reply(action, [3, message_id, self.handle(action, request)])
        except Refusal as refusal:
            self.reply(action, [4, message_id, refusal.code, str(refusal), {}])

    def handle(self, action: str, request: Payload) -> Payload:
        if action not in self.handlers:
            raise Refusal("NotImplemented", "Unknown action")
        if not self.charger.configuration.supports(FEATURE_OF.get(action, "Core")):
            raise Refusal("NotSupported", "This feature profile is not supported")
        require_valid(action, request)
        self.charger.diagnostics.log(f"received {action}")
        try:
            return self.handlers[action](request)
        except ArithmeticError:
            raise Refusal("PropertyConstraintViolation", "A number or a date is out of range") from None

    def reply(self, action: str, frame: list[Any]) -> None:
        if not self.charger.registration.silenced:
            self.charger.outbox.send_frame(frame)

    def _usable(self, answer: Payload) -> Payload | None:
        if call := self.charger.outbox.in_flight:
            try:
                require_valid(f"{call.action}Response", answer)
            except Refusal:
                return None
        return answer
