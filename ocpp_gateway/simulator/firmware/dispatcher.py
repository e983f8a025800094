"""Frames from the central system: its requests go to the part that serves them, and its answers to the outbox."""

import json
from collections.abc import Callable
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import jsonschema_rs

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.composite import Composite
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.outbox import Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload, Refusal, status
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.registration import Registration
from ocpp_gateway.simulator.firmware.reservations import Reservations
from ocpp_gateway.simulator.firmware.roots import Roots
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.triggers import Triggers
from ocpp_gateway.simulator.firmware.updates import Updates

FEATURE_OF = {
    "CancelReservation": "Reservation",
    "ClearChargingProfile": "SmartCharging",
    "GetCompositeSchedule": "SmartCharging",
    "GetDiagnostics": "FirmwareManagement",
    "GetLocalListVersion": "LocalAuthListManagement",
    "ReserveNow": "Reservation",
    "SendLocalList": "LocalAuthListManagement",
    "SetChargingProfile": "SmartCharging",
    "SignedUpdateFirmware": "FirmwareManagement",
    "TriggerMessage": "RemoteTrigger",
    "UpdateFirmware": "FirmwareManagement",
}
_CODES = {
    "type": "TypeConstraintViolation",
    "required": "ProtocolError",
    "additionalProperties": "FormationViolation",
}


class Dispatcher(Part):
    @cached_property
    def handlers(self) -> dict[str, Callable[[Payload], Payload]]:
        return {
            "CancelReservation": self.part(Reservations).cancel_reservation,
            "ChangeAvailability": self.part(Availability).change_availability,
            "ChangeConfiguration": self.part(Security).change_configuration,
            "ClearCache": self.part(Authorisation).clear_cache,
            "ClearChargingProfile": self.part(Profiles).clear_charging_profile,
            "DataTransfer": lambda _request: status("UnknownVendorId"),
            "GetCompositeSchedule": self.part(Composite).get_composite_schedule,
            "GetConfiguration": self.part(Configuration).get_configuration,
            "GetDiagnostics": self.part(Diagnostics).get_diagnostics,
            "GetLocalListVersion": self.part(Authorisation).get_local_list_version,
            "RemoteStartTransaction": self.part(Access).remote_start,
            "RemoteStopTransaction": self.part(Access).remote_stop,
            "ReserveNow": self.part(Reservations).reserve_now,
            "Reset": self.part(Power).reset,
            "SendLocalList": self.part(Authorisation).send_local_list,
            "SetChargingProfile": self.part(Profiles).set_charging_profile,
            "TriggerMessage": self.part(Triggers).trigger_message,
            "UnlockConnector": self.part(Access).unlock_connector,
            "UpdateFirmware": self.part(Updates).update_firmware,
            **(self.whitepaper_handlers if self.hardware.security_profiles else {}),
        }

    @property
    def whitepaper_handlers(self) -> dict[str, Callable[[Payload], Payload]]:
        return {
            "CertificateSigned": self.part(Security).certificate_signed,
            "DeleteCertificate": self.part(Roots).delete_certificate,
            "ExtendedTriggerMessage": self.part(Triggers).extended_trigger_message,
            "GetInstalledCertificateIds": self.part(Roots).get_installed_certificate_ids,
            "GetLog": self.part(SecurityLog).get_log,
            "InstallCertificate": self.part(Roots).install_certificate,
            "SignedUpdateFirmware": self.part(Updates).signed_update_firmware,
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
                self.part(Outbox).answered(message_id, self._usable({} if payload is None else payload))
            case [4, str(message_id), *_]:
                self.part(Outbox).answered(message_id, None)

    def serve(self, message_id: str, action: str, request: Payload) -> None:
        try:
            if not self.part(Registration).silenced:
                self.reply(action, [3, message_id, self.handle(action, request)])
        except Refusal as refusal:
            self.reply(action, [4, message_id, refusal.code, str(refusal), {}])

    def handle(self, action: str, request: Payload) -> Payload:
        if action not in self.handlers:
            raise Refusal("NotImplemented", "Unknown action")
        if not self.part(Configuration).supports(FEATURE_OF.get(action, "Core")):
            raise Refusal("NotSupported", "This feature profile is not supported")
        _require_valid(action, request)
        self.part(Diagnostics).log(f"received {action}")
        try:
            return self.handlers[action](request)
        except ArithmeticError:
            raise Refusal("PropertyConstraintViolation", "A number or a date is out of range") from None

    def reply(self, action: str, frame: list[Any]) -> None:
        if not self.part(Registration).silenced:
            self.part(Outbox).send_frame(frame)

    def _usable(self, answer: Payload) -> Payload | None:
        if call := self.part(Outbox).in_flight:
            try:
                _require_valid(f"{call.action}Response", answer)
            except Refusal:
                return None
        return answer


def _require_valid(schema: str, payload: object) -> None:
    """By the published JSON schemas."""
    try:
        _validator(schema).validate(payload)
    except jsonschema_rs.ValidationError as error:
        code = _CODES.get(str(error.schema_path[-1]), "PropertyConstraintViolation")
        raise Refusal(code, error.message[:200]) from None
    except ValueError:  # A lone surrogate, or nesting too deep to check.
        raise Refusal("FormationViolation", "The payload cannot be read") from None


@cache
def _validator(schema: str) -> jsonschema_rs.Draft4Validator:
    text = (files("ocpp") / "v16" / "schemas" / f"{schema}.json").read_text(encoding="utf-8-sig")
    return jsonschema_rs.Draft4Validator(json.loads(text), validate_formats=False)
