"""The charger that agrees to everything and does nothing."""

from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.variation import FAULTS

_ANSWERS: dict[str, Payload] = {
    "GetDiagnostics": {"fileName": "diagnostics.log"},
    "GetLocalListVersion": {"listVersion": 0},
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

    def move(self, url: str, ca: str | None) -> None:
        pass


@FAULTS.entry(_OnlyBoots, _NeverStarts, _StaysPut)
class DoesNothing(Dispatcher):
    """Boots, stores configuration, says Accepted to everything and does nothing."""

    def handle(self, action: str, request: Payload) -> Payload:
        if action in ("GetConfiguration", "ChangeConfiguration"):
            return super().handle(action, request)
        return dict(_ANSWERS.get(action, status("Accepted")))
