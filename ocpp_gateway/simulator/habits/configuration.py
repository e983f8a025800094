"""Habits of configuration."""

from ocpp_gateway.simulator.firmware.configuration import Configuration, split_list
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import merely_saying, with_keys
from ocpp_gateway.simulator.variation import HABITS

HABITS.add("two-keys-a-request", "GetConfigurationMaxKeys is 2", with_keys(GetConfigurationMaxKeys="2"))
HABITS.add("six-measurands", "MeterValuesSampledDataMaxLength is 6", with_keys(MeterValuesSampledDataMaxLength="6"))
HABITS.add(
    "minimum-status-duration",
    "Reports only a status that has held for its MinimumStatusDuration of 20 s",
    with_keys(MinimumStatusDuration="20"),
)
HABITS.add("pre-authorises", "Leaves the factory with LocalPreAuthorize on", with_keys(LocalPreAuthorize="true"))
HABITS.add(
    "no-cache",
    "Has no authorisation cache, and rejects ClearCache",
    with_keys(AuthorizationCacheEnabled=None),
    merely_saying("Rejected", "ClearCache"),
)
HABITS.add(
    "authorises-remote-starts",
    "AuthorizeRemoteTxRequests is on, and read-only",
    with_keys(AuthorizeRemoteTxRequests=Key("switch", "true", readonly=True)),
)
HABITS.add(
    "trusts-remote-starts",
    "AuthorizeRemoteTxRequests is off, and read-only",
    with_keys(AuthorizeRemoteTxRequests=Key("switch", "false", readonly=True)),
)
HABITS.add(
    "few-optional-keys",
    "Has no MinimumStatusDuration, and does not say how long its lists may be",
    with_keys(
        MinimumStatusDuration=None,
        MeterValuesSampledDataMaxLength=None,
        MeterValuesAlignedDataMaxLength=None,
        StopTxnAlignedDataMaxLength=None,
    ),
)
HABITS.add(
    "busy-factory-settings",
    "Leaves the factory with the very periods that PEA asks for, and with aligned samples on",
    with_keys(
        MeterValueSampleInterval="5",
        WebSocketPingInterval="45",
        ClockAlignedDataInterval="900",
        TransactionMessageAttempts="10",
        TransactionMessageRetryInterval="60",
    ),
)
HABITS.add(
    "quiet-factory-settings",
    "Leaves the factory with samples and pings off",
    with_keys(MeterValueSampleInterval="0", WebSocketPingInterval="0", MeterValuesAlignedData=""),
)


@HABITS.entry()
class RebootRequired(Configuration):
    """Needs a reboot for any change of configuration."""

    def change(self, key: str, value: str) -> str:
        self.stored[key] = value
        return "RebootRequired"


@HABITS.entry()
class RefusesShortPeriods(Configuration):
    """Rejects periods under 5 s, and aligned intervals under a minute."""

    def allows(self, key: str, value: str) -> bool:
        shortest = 60 if key == "ClockAlignedDataInterval" else 5
        return super().allows(key, value) and not (key.endswith("Interval") and 0 < int(value) < shortest)


@HABITS.entry()
class RefusesLongPeriods(Configuration):
    """Rejects periods over an hour, and a HeartbeatInterval of 0."""

    def allows(self, key: str, value: str) -> bool:
        too_long = key.endswith("Interval") and value.isdecimal() and int(value) > 3600
        return super().allows(key, value) and not too_long and (key, value) != ("HeartbeatInterval", "0")


@HABITS.entry()
class RefusesPhaseSuffixes(Meter):
    """Rejects a measurand that names a phase, such as Voltage.L1-N."""

    def can_measure(self, name: str) -> bool:
        return name in self.measurands()


@HABITS.entry()
class ReordersLists(Configuration):
    """Reads a list back in its own order, with a space after each comma."""

    def describe(self, key: str) -> Payload:
        entry = super().describe(key)
        return {**entry, "value": ", ".join(sorted(split_list(entry["value"]), reverse=True))}


@HABITS.entry(
    with_keys(
        FreeChargeMode=Key("switch", "false"),
        TxCtrlrTxStartPoint=Key("text", "PowerPathClosed"),
        OCPPCommCtrlrMessageAttemptIntervalBoo=Key("number", "10"),
    )
)
class FreeChargeMode(Transactions):
    """Has WallboxTester's three vendor keys, and starts by itself while FreeChargeMode is on."""

    def settle(self, connector: Connector) -> None:
        waiting = connector.plugged and not (connector.permit or connector.finished or connector.transaction)
        if waiting and self.part(Configuration).is_on("FreeChargeMode") and self.charger.accepted:
            self.admit(connector, Permit("FREE"))
        super().settle(connector)
