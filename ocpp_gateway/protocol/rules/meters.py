"""Registers that never fall, and that agree with meterStart, meterStop and power."""

from dataclasses import dataclass, field
from decimal import Decimal

from ocpp_gateway.protocol.faults import shown_name
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.payloads import integer
from ocpp_gateway.protocol.records import Transaction
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.energy import Balance
from ocpp_gateway.protocol.rules.readings import Reading, reading_groups
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import ENERGY, LINES, POWER
from ocpp_gateway.protocol.state import MAX_CONNECTORS

_MAX_REGISTERS = 32  # For each connector.


@dataclass(slots=True)
class Meter:
    """One connector, during one transaction or between two."""

    scope: int | None  # The transaction's id.
    is_strict: bool  # Outside a transaction, only the main meter must never fall.
    start: int | None = None  # meterStart, until a sample has been compared with it.
    registers: dict[str, Reading] = field(default_factory=dict)
    total: Decimal | None = None  # The newest overall energy at the outlet.
    total_slack: Decimal = Decimal(1)
    balance: Balance = field(default_factory=Balance)

    def read(self, step: Step, path: str, readings: list[Reading]) -> None:
        """The readings of one timestamp."""
        energy: dict[str | None, Reading] = {}
        power: dict[str | None, Reading] = {}
        for reading in readings:
            if reading.context == "Transaction.Begin" and self._is_repeated_opening(step, path, reading, readings):
                continue
            is_newest = reading.measurand == POWER or self._follow(step, path, reading)
            if is_newest and reading.location == "Outlet":
                if reading.measurand == ENERGY:
                    energy[reading.phase] = reading
                elif reading.measurand == POWER:
                    power[reading.phase] = reading
        if energy and (total := _overall(energy)) is not None:
            self._take_total(step, path, total, energy, _overall(power) if power else None)

    def _is_repeated_opening(self, step: Step, path: str, reading: Reading, readings: list[Reading]) -> bool:
        beside = any(other.context != reading.context and _key(other) == _key(reading) for other in readings[:64])
        if beside and reading.measurand == ENERGY:
            step.report("opening-sample-repeated", f"{path}.sampledValue[{reading.index}].context")
        return beside or _key(reading) in self.registers

    def _follow(self, step: Step, path: str, reading: Reading) -> bool:
        """Records a register's reading, unless it is an old one that was retried or queued."""
        key = _key(reading)
        last = self.registers.get(key)
        if reading.context == "Sample.Clock":
            # It may be stamped with the start of its period, so later readings are not held to it.
            key += " aligned"
            aligned = self.registers.get(key)
            if last is None or last.at >= reading.at or (aligned and aligned.at > last.at):
                last = aligned
        if last and reading.value < last.value:
            if reading.at < last.at or (reading.at == last.at and reading.context != last.context):
                return False
            # Two readings in one unit are rounded alike.
            if reading.slack == last.slack or last.value - reading.value > max(reading.slack, last.slack):
                self._report_fall(step, path, reading, last.value)
        if key in self.registers or len(self.registers) < _MAX_REGISTERS:
            self.registers[key] = reading
        return True

    def _report_fall(self, step: Step, path: str, reading: Reading, before: Decimal) -> None:
        rule = "register-falls" if self.is_strict else "register-rebased"
        values = {"measurand": reading.measurand, "before": _figure(before), "after": _figure(reading.value)}
        step.report(rule, f"{path}.sampledValue[{reading.index}].value", **values)
        self.balance, self.total = Balance(), None

    def _take_total(
        self, step: Step, path: str, total: Decimal, energy: dict[str | None, Reading], power: Decimal | None
    ) -> None:
        reading = energy.get(None) or next(iter(energy.values()))
        is_aligned = reading.context == "Sample.Clock"
        if not is_aligned or self.total is None or total > self.total:
            self.total, self.total_slack = total, reading.slack * (1 if None in energy else len(energy))
        if is_aligned:
            return
        start, self.start = self.start, None
        is_whole = None in energy or len(energy) == 3
        if start is not None and is_whole and total < start - self.total_slack:
            place = f"{path}.sampledValue[{reading.index}].value"
            step.report("register-rebased", place, before=str(start), after=_figure(total))
        if power is not None and (mismatch := self.balance.add(reading.at, total, power)):
            rise, expected = _figure(mismatch[0]), _figure(mismatch[1].to_integral_value())
            step.report("energy-disagrees-with-power", path, step=rise, expected=expected)


@dataclass(slots=True)
class Meters:
    connectors: dict[int, Meter] = field(default_factory=dict)
    last_stops: dict[int, int] = field(default_factory=dict)  # Each connector's last meterStop.

    def on_status(self, call: Call) -> None:
        """Power may have been anything while the status changed."""
        if meter := self.connectors.get(integer(call.payload.get("connectorId")) or 0):
            meter.balance = Balance()

    def on_command(self, sent: Sent) -> None:
        """A profile of ours may change the power between two samples."""
        if sent.action in ("SetChargingProfile", "ClearChargingProfile"):
            for meter in self.connectors.values():
                meter.balance = Balance()

    def on_start(self, step: Step, call: Call) -> None:
        connector, start = integer(call.payload.get("connectorId")), integer(call.payload.get("meterStart"))
        if connector is not None and start is not None and not step.state.repeated_start(call.payload):
            before = self.last_stops.pop(connector, None)
            if before is not None and start < before - 1:
                step.report("register-rebased", "meterStart", before=str(before), after=str(start))

    def on_meter_values(self, step: Step, call: Call, transaction: Transaction | None) -> None:
        connector = integer(call.payload.get("connectorId"))
        scope = transaction.id if transaction else integer(call.payload.get("transactionId"))
        meter = None if connector is None else self.connectors.get(connector)
        if meter is None or (connector and meter.scope != scope):
            start = transaction.meter_start if transaction and connector else None
            # All transactions whose start was never confirmed share the id -1.
            meter = Meter(scope, is_strict=connector == 0 or scope not in (None, -1), start=start)
            # A late message must not displace the meter of the transaction that runs now.
            if connector is not None and transaction is step.state.open_transaction(connector):
                remember(self.connectors, connector, meter, MAX_CONNECTORS)
        for path, readings in reading_groups(step, call.payload, "meterValue"):
            meter.read(step, path, readings)

    def on_stop(self, step: Step, call: Call, transaction: Transaction | None) -> None:
        meters = [Meter(None, is_strict=True)]  # transactionData goes over the transaction again from its start.
        for path, readings in reading_groups(step, call.payload, "transactionData"):
            meters[0].read(step, path, readings)
        stop = integer(call.payload.get("meterStop"))
        if stop is None or (transaction and transaction.stopped):
            return
        exceeding = []
        if transaction and transaction.connector is not None:
            meter = self.connectors.get(transaction.connector)
            if meter and meter.scope == transaction.id:
                meters.append(self.connectors.pop(transaction.connector))
            remember(self.last_stops, transaction.connector, stop, MAX_CONNECTORS)
            if transaction.meter_start is not None and stop < transaction.meter_start:
                exceeding.append(Decimal(transaction.meter_start))
        exceeding += [meter.total for meter in meters if meter.total and stop < meter.total - meter.total_slack]
        if exceeding:
            step.report("meter-stop-too-low", "meterStop", before=_figure(max(exceeding)), after=str(stop))


def _key(reading: Reading) -> str:
    return f"{reading.measurand} {reading.phase} {reading.location}"


def _overall(by_phase: dict[str | None, Reading]) -> Decimal | None:
    if None in by_phase:
        return by_phase[None].value
    lines = {LINES[phase]: reading.value for phase, reading in by_phase.items() if phase in LINES}
    return sum(lines.values(), Decimal(0)) if lines else None


def _figure(value: Decimal) -> str:
    return shown_name(f"{value.normalize():f}")
