"""Faults of reading and changing configuration."""

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.patches import erring, merely_saying, reading_back, rewording, with_keys
from ocpp_gateway.simulator.variation import FAULTS

_CHANGED = (
    "HeartbeatInterval",
    "MeterValueSampleInterval",
    "MeterValuesSampledData",
    "TransactionMessageAttempts",
    "TransactionMessageRetryInterval",
    "WebSocketPingInterval",
)
_ALIGNED = ("ClockAlignedDataInterval", "MeterValuesAlignedData", "StopTxnAlignedData")
_READ = (
    "GetConfigurationMaxKeys",
    "SendLocalListMaxLength",
    "NumberOfConnectors",
    "LocalAuthorizeOffline",
    "ConnectionTimeOut",
    "ResetRetries",
    "ReserveConnectorZeroSupported",
)

for key in (*_CHANGED, *_ALIGNED, "AuthorizeRemoteTxRequests"):
    refusal = merely_saying("Rejected", "ChangeConfiguration", key=key)
    FAULTS.add(f"refuses-{key}", f"Rejects any change of {key}", refusal)
for key in (*_CHANGED, "AuthorizeRemoteTxRequests"):
    FAULTS.add(f"stale-{key}", f"Obeys a new {key}, and reads back the factory's", reading_back(key))
for key in _READ:
    FAULTS.add(f"lacks-{key}", f"Has no key {key}", with_keys(**{key: None}))

FAULTS.add("miscounts-connectors", "NumberOfConnectors is 3", reading_back("NumberOfConnectors", "3"))
FAULTS.add("timeout-with-unit", "ConnectionTimeOut reads as 60s", reading_back("ConnectionTimeOut", "60s"))
FAULTS.add("switch-as-number", "LocalAuthorizeOffline reads as 1", reading_back("LocalAuthorizeOffline", "1"))
FAULTS.add(
    "hides-its-profiles",
    "SupportedFeatureProfiles does not name Core",
    reading_back("SupportedFeatureProfiles", "FirmwareManagement,SmartCharging,RemoteTrigger"),
)
for key, value in {
    "FreeChargeMode": "false",
    "TxCtrlrTxStartPoint": "PowerPathClosed",
    "OCPPCommCtrlrMessageAttemptIntervalBoo": "10",
}.items():
    vendor_key = with_keys(**{key: Key("text", value)})
    FAULTS.add(f"stale-{key}", f"Accepts a new {key}, and reads back the old", vendor_key, reading_back(key))


@FAULTS.entry()
class ListsNoKeys(Configuration):
    """Answers a request for all keys with none."""

    def get_configuration(self, request: Payload) -> Payload:
        return super().get_configuration(request) if request.get("key") else {"configurationKey": []}


@FAULTS.entry()
class ListsSomeKeys(Configuration):
    """Leaves HeartbeatInterval out of the list of all keys."""

    def get_configuration(self, request: Payload) -> Payload:
        answer = super().get_configuration(request)
        kept = [each for each in answer["configurationKey"] if request.get("key") or each["key"] != "HeartbeatInterval"]
        return {**answer, "configurationKey": kept}


@FAULTS.entry()
class KeysWithoutReadonly(Configuration):
    """Says of a key only that it is read-only, never that it is not."""

    def describe(self, key: str) -> Payload:
        return {name: value for name, value in super().describe(key).items() if value is not False}


FAULTS.add(
    "writable-connector-count",
    "Lets NumberOfConnectors be changed",
    with_keys(NumberOfConnectors=Key("number", "1")),
)
FAULTS.add(
    "answers-for-few-keys",
    "Refuses a request for over 30 keys, though GetConfigurationMaxKeys is 50",
    erring("InternalError", "GetConfiguration", lambda request: len(request.get("key", [])) > 30),
)
FAULTS.add(
    "rejects-unknown-keys",
    "Answers Rejected, and not NotSupported, for a key that it does not have",
    rewording("ChangeConfiguration", NotSupported="Rejected"),
)


@FAULTS.entry()
class TakesNegativeNumbers(Configuration):
    """Stores a negative number in a key."""

    def allows(self, key: str, value: str) -> bool:
        return super().allows(key, value.removeprefix("-"))

    def number(self, key: str) -> int:
        return max(super().number(key), 0)
