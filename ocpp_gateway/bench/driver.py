"""What a driver sees and can do. The driver page and the cases that stand in for it share this."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.samples import ENERGY, POWER, sample_groups, total

DRIVER_TAG = "GRIDCERT-DRIVER"
UNITS = {ENERGY: "Wh", POWER: "W", "Voltage": "V", "Current.Import": "A", "Power.Offered": "W", "SoC": "%"}


@dataclass(frozen=True)
class Command:
    action: str
    payload: Payload


@dataclass(frozen=True)
class DriverView:
    status: str | None  # None until the charger has reported one.
    values: Mapping[str, Decimal]  # The latest of the running transaction, by measurand, in `UNITS`.
    charged_wh: Decimal | None
    start: Command | None  # None while the button is not offered.
    stop: Command | None


def driver_view(
    connector: int,
    *,
    online: bool,
    status: str | None,
    transaction_id: int | None,
    meter_start: int | None = None,
    meter_values: Iterable[Payload] = (),
) -> DriverView:
    """`meter_values` are the payloads since the transaction began, oldest first. The last few are enough."""
    values = {} if transaction_id is None else _latest(connector, meter_values)
    charged = None if meter_start is None or ENERGY not in values else max(values[ENERGY] - meter_start, Decimal(0))
    can_start = online and transaction_id is None and status not in ("Unavailable", "Faulted", "Reserved")
    stop = Command("RemoteStopTransaction", {"transactionId": transaction_id})
    can_stop = online and transaction_id is not None
    return DriverView(
        status, values, charged, start_command(connector) if can_start else None, stop if can_stop else None
    )


def start_command(connector: int) -> Command:
    return Command("RemoteStartTransaction", {"connectorId": connector, "idTag": DRIVER_TAG})


def meter_values_in(entries: Iterable[Entry]) -> list[Payload]:
    frames = (entry.frame for entry in entries if entry.kind is Kind.IN)
    return [frame.payload for frame in frames if isinstance(frame, Call) and frame.action == "MeterValues"]


def _latest(connector: int, meter_values: Iterable[Mapping[str, Any]]) -> dict[str, Decimal]:
    values = {}
    for payload in meter_values:
        if payloads.integer(payload.get("connectorId")) == connector:
            for group in sample_groups(dict(payload)):
                live = [sample for sample in group if sample.context != "Transaction.Begin"]
                values.update({name: value for name in UNITS if (value := total(live, name)) is not None})
    return values
