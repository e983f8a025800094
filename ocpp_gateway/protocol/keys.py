"""The configuration keys of OCPP 1.6."""

ALIGNED_DATA = "MeterValuesAlignedData"
ALIGNED_INTERVAL = "ClockAlignedDataInterval"
ATTEMPTS = "TransactionMessageAttempts"
AUTHORISES_OFFLINE = "LocalAuthorizeOffline"
AUTHORISES_REMOTE = "AuthorizeRemoteTxRequests"
CACHE_ENABLED = "AuthorizationCacheEnabled"
CONNECTION_TIMEOUT = "ConnectionTimeOut"
FEATURE_PROFILES = "SupportedFeatureProfiles"
HEARTBEAT = "HeartbeatInterval"
LIST_ENABLED = "LocalAuthListEnabled"
MAX_KEYS = "GetConfigurationMaxKeys"
MINIMUM_STATUS = "MinimumStatusDuration"
PING = "WebSocketPingInterval"
PRE_AUTHORISES = "LocalPreAuthorize"
RETRY_INTERVAL = "TransactionMessageRetryInterval"
SAMPLED_DATA = "MeterValuesSampledData"
SAMPLE_INTERVAL = "MeterValueSampleInterval"
SECURITY_PROFILE = "SecurityProfile"
STOPS_AT_UNPLUGGING = "StopTransactionOnEVSideDisconnect"
UNKNOWN_OFFLINE = "AllowOfflineTxForUnknownId"
UNLOCKS_AT_UNPLUGGING = "UnlockConnectorOnEVSideDisconnect"

# Section 9: each standard key's type, and whether the Core profile requires it.
STANDARD_KEYS = {
    "AllowOfflineTxForUnknownId": ("boolean", False),
    "AuthorizationCacheEnabled": ("boolean", False),
    "AuthorizeRemoteTxRequests": ("boolean", True),
    "BlinkRepeat": ("integer", False),
    "ChargeProfileMaxStackLevel": ("integer", False),
    "ChargingScheduleMaxPeriods": ("integer", False),
    "ClockAlignedDataInterval": ("integer", True),
    "ConnectionTimeOut": ("integer", True),
    "ConnectorPhaseRotation": ("list", True),
    "ConnectorPhaseRotationMaxLength": ("integer", False),
    "ConnectorSwitch3to1PhaseSupported": ("boolean", False),
    "GetConfigurationMaxKeys": ("integer", True),
    "HeartbeatInterval": ("integer", True),
    "LightIntensity": ("integer", False),
    "LocalAuthListEnabled": ("boolean", False),
    "LocalAuthListMaxLength": ("integer", False),
    "LocalAuthorizeOffline": ("boolean", True),
    "LocalPreAuthorize": ("boolean", True),
    "MaxChargingProfilesInstalled": ("integer", False),
    "MaxEnergyOnInvalidId": ("integer", False),
    "MeterValuesAlignedData": ("list", True),
    "MeterValuesAlignedDataMaxLength": ("integer", False),
    "MeterValuesSampledData": ("list", True),
    "MeterValuesSampledDataMaxLength": ("integer", False),
    "MeterValueSampleInterval": ("integer", True),
    "MinimumStatusDuration": ("integer", False),
    "NumberOfConnectors": ("integer", True),
    "ReserveConnectorZeroSupported": ("boolean", False),
    "ResetRetries": ("integer", True),
    "SendLocalListMaxLength": ("integer", False),
    "StopTransactionOnEVSideDisconnect": ("boolean", False),  # Errata 3.80.
    "StopTransactionOnInvalidId": ("boolean", True),
    "StopTxnAlignedData": ("list", True),
    "StopTxnAlignedDataMaxLength": ("integer", False),
    "StopTxnSampledData": ("list", True),
    "StopTxnSampledDataMaxLength": ("integer", False),
    "SupportedFeatureProfiles": ("list", True),
    "SupportedFeatureProfilesMaxLength": ("integer", False),
    "TransactionMessageAttempts": ("integer", True),
    "TransactionMessageRetryInterval": ("integer", True),
    "UnlockConnectorOnEVSideDisconnect": ("boolean", True),
    "WebSocketPingInterval": ("integer", False),
}
REQUIRED_KEYS = tuple(name for name, (_type, is_required) in STANDARD_KEYS.items() if is_required)
