"""Faults of reading and changing configuration."""

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.patches import merely_saying, reading_back, with_keys
from ocpp_gateway.simulator.variation import FAULTS

_LOCKED = {
    "HeartbeatInterval": "PEA-04 PEA-11 PEA-20 A.3",
    "MeterValueSampleInterval": "PEA-11 PEA-13 A.3",
    "MeterValuesSampledData": "PEA-11 PEA-14 A.3",
    "TransactionMessageAttempts": "PEA-11 PEA-12 PEA-17",
    "TransactionMessageRetryInterval": "PEA-11 PEA-12 PEA-18",
    "WebSocketPingInterval": "PEA-11 PEA-19",
    "ClockAlignedDataInterval": "PEA-15 PEA-16",
    "MeterValuesAlignedData": "PEA-15",
    "StopTxnAlignedData": "PEA-16",
    "AuthorizeRemoteTxRequests": "A.3",
}
_STALE = {
    "HeartbeatInterval": "PEA-04 PEA-11 PEA-20 A.3",
    "MeterValueSampleInterval": "PEA-11 PEA-13 A.3",
    "MeterValuesSampledData": "PEA-11 PEA-14 A.3",
    "TransactionMessageAttempts": "PEA-11 PEA-12 PEA-17",
    "TransactionMessageRetryInterval": "PEA-11 PEA-12 PEA-18",
    "WebSocketPingInterval": "PEA-11 PEA-19 A.3",
    "AuthorizeRemoteTxRequests": "A.3",
}
_MISSING = {
    "GetConfigurationMaxKeys": "PEA-12",
    "SendLocalListMaxLength": "PEA-12",
    "NumberOfConnectors": "PEA-12",
    "LocalAuthorizeOffline": "PEA-12",
    "ConnectionTimeOut": "PEA-12",
    "ResetRetries": "PEA-12",
    "ReserveConnectorZeroSupported": "PEA-12",
}

for key, cases in _LOCKED.items():
    refusal = merely_saying("Rejected", "ChangeConfiguration", key=key)
    FAULTS.add(f"refuses-{key}", f"Rejects any change of {key}", refusal, fails=cases)
for key, cases in _STALE.items():
    FAULTS.add(f"stale-{key}", f"Obeys a new {key}, and reads back the factory's", reading_back(key), fails=cases)
for key, cases in _MISSING.items():
    FAULTS.add(f"lacks-{key}", f"Has no key {key}", with_keys(**{key: None}), fails=cases)

FAULTS.add("miscounts-connectors", "NumberOfConnectors is 3", reading_back("NumberOfConnectors", "3"), fails="PEA-12")
FAULTS.add(
    "timeout-with-unit", "ConnectionTimeOut reads as 60s", reading_back("ConnectionTimeOut", "60s"), fails="PEA-12"
)
FAULTS.add(
    "switch-as-number", "LocalAuthorizeOffline reads as 1", reading_back("LocalAuthorizeOffline", "1"), fails="PEA-12"
)
FAULTS.add(
    "hides-its-profiles",
    "SupportedFeatureProfiles does not name Core",
    reading_back("SupportedFeatureProfiles", "FirmwareManagement,SmartCharging,RemoteTrigger"),
    fails="A.2",
)
for key, value in {
    "FreeChargeMode": "false",
    "TxCtrlrTxStartPoint": "PowerPathClosed",
    "OCPPCommCtrlrMessageAttemptIntervalBoo": "10",
}.items():
    vendor_key = with_keys(**{key: Key("text", value)})
    FAULTS.add(
        f"stale-{key}", f"Accepts a new {key}, and reads back the old", vendor_key, reading_back(key), fails="A.3"
    )


@FAULTS.entry(fails="A.2")
class ListsNoKeys(Configuration):
    """Answers a request for all keys with none."""

    def get_configuration(self, request: Payload) -> Payload:
        return super().get_configuration(request) if request.get("key") else {"configurationKey": []}


@FAULTS.entry(fails="A.2")
class ListsSomeKeys(Configuration):
    """Leaves HeartbeatInterval out of the list of all keys."""

    def get_configuration(self, request: Payload) -> Payload:
        answer = super().get_configuration(request)
        kept = [each for each in answer["configurationKey"] if request.get("key") or each["key"] != "HeartbeatInterval"]
        return {**answer, "configurationKey": kept}


@FAULTS.entry(fails="PEA-23 A.2")
class KeysWithoutReadonly(Configuration):
    """Says of a key only that it is read-only, never that it is not."""

    def describe(self, key: str) -> Payload:
        return {name: value for name, value in super().describe(key).items() if value is not False}
