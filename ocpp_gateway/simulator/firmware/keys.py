"""The standard configuration keys (9), with the values that leave the factory."""

from dataclasses import dataclass
from typing import Literal

from ocpp_gateway.simulator.hardware import Hardware

LARGEST_NUMBER = 2**31 - 1
ENERGY = "Energy.Active.Import.Register"


@dataclass(frozen=True)
class Key:
    kind: Literal["number", "switch", "measurands", "text"]
    value: str
    readonly: bool = False


def factory_keys(hardware: Hardware) -> dict[str, Key]:
    highest = max(hardware.security_profiles, default=0)
    is_fitted = {
        "AllowOfflineTxForUnknownId": hardware.offline_starts,
        "AuthorizationCacheEnabled": hardware.cache,
        "CertificateStoreMaxLength": highest > 1,
        "CpoName": highest > 2,
        "SecurityProfile": highest > 0,
    }
    return {name: key for name, key in _all_keys(hardware).items() if is_fitted.get(name, True)}


def _all_keys(hardware: Hardware) -> dict[str, Key]:
    rotation = "RST" if hardware.lines == 3 else "NotApplicable"
    return {
        "AllowOfflineTxForUnknownId": Key("switch", "false"),
        "AuthorizationCacheEnabled": Key("switch", "true"),
        "AuthorizeRemoteTxRequests": Key("switch", "false"),
        "CertificateStoreMaxLength": Key("number", "8", readonly=True),
        "ChargeProfileMaxStackLevel": Key("number", "8", readonly=True),
        "ChargingScheduleAllowedChargingRateUnit": Key("text", "Current,Power", readonly=True),
        "ChargingScheduleMaxPeriods": Key("number", "24", readonly=True),
        "ClockAlignedDataInterval": Key("number", "0"),
        "ConnectionTimeOut": Key("number", "60"),
        "ConnectorPhaseRotation": Key("text", ",".join(f"{n + 1}.{rotation}" for n in range(hardware.connectors))),
        "CpoName": Key("text", "Simulated operator"),
        "GetConfigurationMaxKeys": Key("number", "50", readonly=True),
        "HeartbeatInterval": Key("number", "300"),
        "LocalAuthListEnabled": Key("switch", "true"),
        "LocalAuthListMaxLength": Key("number", "100", readonly=True),
        "LocalAuthorizeOffline": Key("switch", "true"),
        "LocalPreAuthorize": Key("switch", "false"),
        "MaxChargingProfilesInstalled": Key("number", "16", readonly=True),
        "MeterValueSampleInterval": Key("number", "60"),
        "MeterValuesAlignedData": Key("measurands", ENERGY),
        "MeterValuesAlignedDataMaxLength": Key("number", "12", readonly=True),
        "MeterValuesSampledData": Key("measurands", f"{ENERGY},Power.Active.Import"),
        "MeterValuesSampledDataMaxLength": Key("number", "12", readonly=True),
        "MinimumStatusDuration": Key("number", "0"),
        "NumberOfConnectors": Key("number", str(hardware.connectors), readonly=True),
        "ReserveConnectorZeroSupported": Key("switch", "true", readonly=True),
        "ResetRetries": Key("number", "1"),
        "SecurityProfile": Key("number", "0"),
        "SendLocalListMaxLength": Key("number", "50", readonly=True),
        "StopTransactionOnEVSideDisconnect": Key("switch", "true"),
        "StopTransactionOnInvalidId": Key("switch", "true"),
        "StopTxnAlignedData": Key("measurands", ""),
        "StopTxnAlignedDataMaxLength": Key("number", "4", readonly=True),
        "StopTxnSampledData": Key("measurands", ""),
        "StopTxnSampledDataMaxLength": Key("number", "4", readonly=True),
        "SupportedFeatureProfiles": Key("text", ",".join(["Core", *hardware.profiles]), readonly=True),
        "TransactionMessageAttempts": Key("number", "3"),
        "TransactionMessageRetryInterval": Key("number", "10"),
        "UnlockConnectorOnEVSideDisconnect": Key("switch", str(hardware.has_lock).lower(), not hardware.has_lock),
        "WebSocketPingInterval": Key("number", "60"),
    }
