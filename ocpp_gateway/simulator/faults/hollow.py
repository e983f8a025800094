"""The charger that agrees to everything and does nothing."""

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.variation import FAULTS

_ANSWERS: dict[str, Payload] = {
    "GetDiagnostics": {"fileName": "diagnostics.log"},
    "GetLocalListVersion": {"listVersion": 0},
    "GetLog": {"status": "Accepted", "filename": "security.log"},
    "UnlockConnector": status("Unlocked"),
    "UpdateFirmware": {},
}


class _OnlyBoots(Outbox):
    def may_send(self, call: Call) -> bool:
        return call.action == "BootNotification"


class _NeverStarts(Transactions):
    def admit(self, connector: Connector, permit: Permit) -> None:
        pass


class _StaysPut(Link):
    def ping_seconds(self) -> float:
        return 0

    def profile(self) -> int:
        return 0

    def move(self, url: str, ca: str | None) -> None:
        pass


class _StaysInsecure(Security):
    def change_key(self, digits: str) -> str:
        return "Accepted"

    def change_profile(self, value: str) -> str:
        self.part(Configuration).stored["SecurityProfile"] = value
        return "Accepted"

    def set_up(self, profile: int, key: bytes | None, url: str, secure_url: str, ca: str | None) -> None:
        self.change_profile(str(profile))


@FAULTS.entry(_OnlyBoots, _NeverStarts, _StaysPut, _StaysInsecure)
class DoesNothing(Dispatcher):
    """Boots, stores configuration, says Accepted to everything and does nothing."""

    def handle(self, action: str, request: Payload) -> Payload:
        if action in ("GetConfiguration", "ChangeConfiguration"):
            return super().handle(action, request)
        return dict(_ANSWERS.get(action, status("Accepted")))
