"""What the PEA VOLTA plan demands beyond OCPP. A charger that breaks these rules still speaks legal OCPP."""

from functools import partial

from certification.text import _
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

error = partial(Rule, Layer.HOUSE, Severity.ERROR)
warning = partial(Rule, Layer.HOUSE, Severity.WARNING)

RULES = (
    error(
        "house-timestamp-format",
        "PEA VOLTA item 24",
        _("{path} is {found}, not in the form YYYY-MM-DDThh:mm:ss.sssZ."),
        _("Write every timestamp in UTC, with exactly three decimals and Z."),
    ),
    error(
        "house-boot-field",
        "PEA VOLTA item 2",
        _("The BootNotification gives no {path}."),
        _("Send the vendor, the model, chargePointSerialNumber and firmwareVersion."),
    ),
    error(
        "house-status-timestamp",
        "PEA VOLTA item 9",
        _("The StatusNotification has no timestamp."),
        _("Add a timestamp to every status."),
    ),
    error(
        "house-sample-location",
        "PEA VOLTA item 14",
        _("A sample has no location."),
        _("Add a location to every sample, even where it is the default."),
    ),
    error(
        "house-sample-context",
        "PEA VOLTA item 14",
        _("A sample has no context."),
        _("Add a context to every sample, even where it is the default."),
    ),
    error(
        "house-key-missing",
        "PEA VOLTA item 12",
        _("The charger does not have the key {key}."),
        _("Implement the key, even if its feature profile is not supported."),
    ),
    warning(
        "house-heartbeat-missing",
        "PEA VOLTA items 4, 20",
        _("The charger sent nothing for {seconds} s, with a heartbeat interval of {interval} s."),
        _("Send Heartbeat whenever the interval passes without another message."),
    ),
    warning(
        "house-ping-missing",
        "PEA VOLTA item 19",
        _("The charger sent no ping in {seconds} s of silence, with a ping interval of {interval} s."),
        _("Send websocket pings as WebSocketPingInterval asks."),
    ),
    warning(
        "house-finishing-skipped",
        "PEA VOLTA item 9",
        _("Connector {connector} became Available after a stop with the reason {reason}, without Finishing."),
        _("Report Finishing until the cable is taken out."),
    ),
    warning(
        "house-power-loss-reason",
        "PEA VOLTA item 10",
        _("A transaction that an unrequested restart cut short is stopped with the reason {reason}."),
        _("Give the reason PowerLoss after a power cut."),
    ),
)
