"""Registers that never fall, and that agree with meterStart, meterStop and power."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from ocpp_gateway.protocol.deviations import shown_name
from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.payloads import integer, items
from ocpp_gateway.protocol.rules.agreement import Agreement
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.fields import LAST_UNSET_YEAR, SAMPLING_SECONDS
from ocpp_gateway.protocol.rules.limits import Limits
from ocpp_gateway.protocol.rules.readings import Reading, Registers, Series, read_group
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import ENERGY, LINES, sample_groups
from ocpp_gateway.protocol.state import MAX_CONNECTORS
from ocpp_gateway.protocol.timestamps import parse_timestamp
from ocpp_gateway.protocol.transactions import IN_TRANSACTION, Transaction

_MAX_REGISTERS = 32  # For each connector.
_MAX_BESIDE = 64
_MAX_COMPARED = 200  # The moments of one frame, from its end.
# Power is sampled at instants and registers are coarse, so only a gross difference over enough energy counts.
_FACTOR = 3
_ENOUGH_WH = 50
_COARSEST_WH = Decimal(2000)  # A register that counts whole kWh may stand still, or jump, by up to half of this.


@dataclass(slots=True)
class Balance:
    """The estimates are floats, unlike the readings that they are compared with."""

    at: datetime | None = None
    power: float = 0
    opening: Decimal = Decimal(0)  # The register when the comparison began.
    least: float = 0  # The Wh since then, had power always been the lower of two neighbouring samples.
    most: float = 0
    due: float = _ENOUGH_WH

    def add(self, at: datetime, register: Decimal, power: float) -> tuple[Decimal, int] | None:
        """The rise and the expected rise, in Wh, if they disagree."""
        since, before = self.at, self.power
        self.at, self.power = at, power if 0 < power < 1e12 else 0
        if since is None or at < since or not before or not self.power:
            self._begin(register)
            return None
        hours = (at - since).total_seconds() / 3600
        self.least += (before if before < power else power) * hours
        self.most += (power if before < power else before) * hours
        rise = register - self.opening
        return self._compare(register, rise) if self.least >= self.due or rise > _COARSEST_WH else None

    def _compare(self, register: Decimal, rise: Decimal) -> tuple[Decimal, int] | None:
        least, most, coarsest = self.least, self.most, float(_COARSEST_WH)
        too_little = least >= (_ENOUGH_WH if rise else coarsest) and float(rise) * _FACTOR < least
        disagrees = too_little or float(rise) > most * _FACTOR + coarsest
        if disagrees or least >= coarsest:
            self._begin(register)
        else:
            self.due = min(2 * max(least, _ENOUGH_WH), coarsest)
        return (rise, round((least + most) / 2)) if disagrees else None

    def _begin(self, register: Decimal) -> None:
        self.opening, self.least, self.most, self.due = register, 0, 0, _ENOUGH_WH


@dataclass(slots=True)
class Meter:
    """One connector, during one transaction or between two."""

    scope: int | None  # The transaction's id.
    is_strict: bool  # Outside a transaction, only the main meter must never fall.
    start: int | None = None  # meterStart, until a sample has been compared with it.
    registers: dict[str, Reading] = field(default_factory=dict)
    total: Reading | None = None  # The newest overall energy at the outlet.
    balance: Balance = field(default_factory=Balance)
    agreement: Agreement = field(default_factory=Agreement)

    def read(self, step: Step, payload: Payload, name: str) -> float:
        """Gives the gist of the samples."""
        gist = 1.0
        for index, group in enumerate(items(payload.get(name))):
            if type(group) is not dict:
                continue
            path = f"{name}[{index}]"
            registers, power, of_group = read_group(step, path, group)
            gist *= of_group
            energy: dict[str | None, Reading] = {}
            for series, reading in registers:
                if reading.context == "Transaction.Begin" and self._is_repeated_opening(step, path, series, registers):
                    continue
                if self._follow(step, path, series, reading) and series.is_delivered:
                    energy[series.phase] = reading
            if total := energy.get(None) or _summed(energy):
                self._take_total(step, path, total, power, is_whole=None in energy or len(energy) == 3)
        return gist

    def _is_repeated_opening(self, step: Step, path: str, series: Series, registers: Registers) -> bool:
        alike = [reading for other, reading in registers[:_MAX_BESIDE] if other.key == series.key]
        openings = [reading for reading in alike if reading.context == "Transaction.Begin"]
        is_beside_later = len(openings) < len(alike)
        if is_beside_later and openings and series.measurand == ENERGY:
            step.report("opening-sample-repeated", f"{path}.sampledValue[{openings[0].index}].context")
        return is_beside_later or series.key in self.registers

    def _follow(self, step: Step, path: str, series: Series, reading: Reading) -> bool:
        """Records a register's reading, unless it is an old one that was retried or queued."""
        key = series.key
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
                self._report_fall(step, path, series, reading, last.value)
        if key in self.registers or len(self.registers) < _MAX_REGISTERS:
            self.registers[key] = reading
        return True

    def _report_fall(self, step: Step, path: str, series: Series, reading: Reading, before: Decimal) -> None:
        rule = "register-falls" if self.is_strict else "register-rebased"
        values = {"measurand": series.measurand, "before": _figure(before), "after": _figure(reading.value)}
        step.report(rule, f"{path}.sampledValue[{reading.index}].value", **values)
        self.balance, self.total = Balance(), None

    def _take_total(self, step: Step, path: str, total: Reading, power: float | None, *, is_whole: bool) -> None:
        if total.context == "Sample.Clock":
            if self.total is None or total.value > self.total.value:
                self.total = total
            return
        self.total = total
        if self.start is not None:
            if is_whole and total.value < self.start - total.slack:
                place = f"{path}.sampledValue[{total.index}].value"
                step.report("register-rebased", place, before=str(self.start), after=_figure(total.value))
            self.start = None
        if power is not None and (mismatch := self.balance.add(total.at, total.value, power)):
            step.report("energy-disagrees-with-power", path, step=_figure(mismatch[0]), expected=str(mismatch[1]))


@dataclass(slots=True)
class Meters:
    connectors: dict[int, Meter] = field(default_factory=dict)
    last_stops: dict[int, int] = field(default_factory=dict)  # Each connector's last meterStop.
    limits: Limits = field(default_factory=Limits)

    def on_status(self, call: Call) -> None:
        """Power may have been anything while the status changed."""
        connector = integer(call.payload.get("connectorId")) or 0
        self.limits.on_status(connector)
        if meter := self.connectors.get(connector):
            meter.balance = Balance()

    def on_command(self, step: Step, sent: Sent, payload: Payload) -> None:
        """A profile of ours may change the power between two samples."""
        self.limits.on_command(step, sent, payload)
        if sent.action in ("SetChargingProfile", "ClearChargingProfile"):
            for meter in self.connectors.values():
                meter.balance, meter.agreement.skips_left = Balance(), 0

    def on_start(self, step: Step, call: Call) -> None:
        connector, start = integer(call.payload.get("connectorId")), integer(call.payload.get("meterStart"))
        if connector is None or step.state.repeated_start(call.payload):
            return
        self.limits.on_start(step, call, connector)
        if start is not None:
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
        gist, agreement = meter.read(step, call.payload, "meterValue"), meter.agreement
        is_steady = agreement.least < gist < agreement.most and agreement.skips_left
        if is_steady and (agreement.until is None or step.at < agreement.until):
            agreement.skips_left -= 1
            return
        present = connector if connector is not None and meter is self.connectors.get(connector) else None
        self._compare(step, call.payload, agreement, present)
        is_limited = self.limits.profiles or self.limits.asked
        agreement.rest_at(gist, self.limits.steady_until(step, connector or 0) if is_limited else None)

    def _compare(self, step: Step, payload: Payload, agreement: Agreement, connector: int | None = None) -> None:
        """Without a connector the samples are from the past, whose limits are no longer known."""
        for group in filter(None, sample_groups(payload)[-_MAX_COMPARED:]):
            path = group[0].path.partition(".")[0]
            levels = agreement.judge(step, path, group)
            if levels and self.limits.profiles and connector is not None:
                status = step.state.connectors.get(connector)
                charging = bool(step.state.open_transaction(connector) or (status and status.status in IN_TRANSACTION))
                self.limits.judge(step, path, connector, group[0].at or step.at, levels, charging=charging)

    def on_stop(self, step: Step, call: Call, transaction: Transaction | None) -> None:
        meters = [Meter(None, is_strict=True)]  # transactionData goes over the transaction again from its start.
        meters[0].read(step, call.payload, "transactionData")
        self._compare(step, call.payload, Agreement())
        if not (transaction and transaction.stopped):
            self.limits.on_stop(step, transaction.connector if transaction else None)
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
        stopped_at = parse_timestamp(call.payload.get("timestamp"))
        totals = [meter.total for meter in meters if meter.total and not _is_after(meter.total, stopped_at)]
        exceeding += [total.value for total in totals if stop < total.value - total.slack]
        if exceeding:
            step.report("meter-stop-too-low", "meterStop", before=_figure(max(exceeding)), after=str(stop))


def _is_after(reading: Reading, stopped_at: datetime | None) -> bool:
    """A reading that is not queued may overtake a stop that is, and count energy from after it."""
    if stopped_at is None or stopped_at.year <= LAST_UNSET_YEAR:
        return False
    return (reading.at - stopped_at).total_seconds() > SAMPLING_SECONDS


def _summed(by_phase: dict[str | None, Reading]) -> Reading | None:
    lines = list({LINES[phase]: reading for phase, reading in by_phase.items() if phase in LINES}.values())
    if not lines:
        return None
    value, slack = sum((line.value for line in lines), Decimal(0)), sum((line.slack for line in lines), Decimal(0))
    return Reading(value, slack, lines[0].at, lines[0].context, lines[0].index)


def _figure(value: Decimal) -> str:
    return shown_name(f"{value.normalize():f}")
