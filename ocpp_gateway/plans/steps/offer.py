"""What the charger offers the vehicle, from the rig or from meter values."""

from dataclasses import dataclass, replace
from decimal import Decimal

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import ask_rig
from ocpp_gateway.bench.rig import STATUS
from ocpp_gateway.plans.steps.metering import (
    latest,
    latest_reading,
    meter_values,
    next_sample,
    outlet_levels,
    sample_the_offer,
)
from ocpp_gateway.plans.steps.rates import Rates
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.levels import LEAST_OFFER_WATTS
from ocpp_gateway.protocol.samples import CURRENT, OFFERED_CURRENT, OFFERED_POWER, POWER, VOLTAGE

ADVERTISED = "wallbox_advertised_max_current_amps"
POLL = 0.5  # Seconds between looks at the rig.
CONFIRM = 1  # A value counts once it is still there this much later, so that one passed on a ramp does not.


@dataclass(frozen=True)
class Reading:
    """In the unit of the limits."""

    position: int
    offered: Decimal | None
    drawn: Decimal | None = None
    may_be_sum: bool = False  # Its value is a current without a phase, taken for one phase's.

    @property
    def value(self) -> Decimal:
        return self.offered if self.offered is not None else self.drawn or Decimal(0)

    def as_sum(self, phases: int) -> "Reading":
        if not self.may_be_sum:
            return self
        if self.offered is None:
            return Reading(self.position, None, self.value / phases)
        return replace(self, offered=self.offered / phases, may_be_sum=False)


class Gauge:
    """Make it before the transaction, since it may have to configure the meter."""

    def __init__(self, bench: Bench, rates: Rates) -> None:
        self._bench, self._rates = bench, rates
        self._by_rig = self._from_rig() is not None
        self._offers = False  # Whether the meter has shown an offer, and not just a draw.
        self._unlimited: Reading | None = None
        self._sums: bool | None = None  # Whether Current.Offered adds up the phases, by the last sample that told.
        self._never_sums = False
        if not self._by_rig:
            sample_the_offer(bench)

    @property
    def unlimited(self) -> Reading | None:
        return self._unlimited and self._understood(self._unlimited)

    def record_unlimited(self) -> None:
        """Once it has stopped rising."""
        bench, began, last = self._bench, self._bench.now, None
        while (reading := self._read(CONFIRM if last else 0)) is not None:
            steady = last and reading.value > 0 and reading.value <= self._rates.highest(last.value)
            last = reading
            if steady or bench.elapsed(began) > bench.settings.limit_wait:
                break
        self._unlimited = last if last and last.value > 0 else None

    def require(self) -> Reading:
        if self.unlimited is None:
            reason = _("Neither a rig nor the meter values show what is offered or drawn.")
            raise Blocked(reason, (self._bench.here.position,))
        return self.unlimited

    def is_below_unlimited(self, limit: Decimal) -> bool:
        return self.unlimited is None or self._rates.highest(limit) < self.unlimited.value

    def span(self, limit: Decimal | None) -> tuple[Decimal, Decimal | None]:
        """What is right under a limit, or under none: the lower of it and the unlimited offer, within tolerance."""
        unlimited = self.require()
        drawn_only = unlimited.offered is None
        if limit is not None and drawn_only and unlimited.value < self._rates.lowest(limit):
            reason = _("No offer is shown, and the vehicle drew less than the limit even without one.")
            raise Blocked(reason, (unlimited.position,))
        target = unlimited.value if limit is None else min(limit, unlimited.value)
        least = min(self._rates.lowest(target), target * Decimal("0.8")) if drawn_only else self._rates.lowest(target)
        return least, None if limit is None else self._rates.highest(limit, drawn=drawn_only)

    def reach(self, least: Decimal, most: Decimal | None) -> Seen:
        """Whether it comes into this span and stays."""
        bench, began, streak = self._bench, self._bench.now, 0
        reading = self._read(0)
        while reading is not None:
            reading = self._understood(reading)
            overdrawn = most is not None and (reading.drawn or 0) > self._rates.highest(most)
            streak = streak + 1 if least <= reading.value <= (most or reading.value) and not overdrawn else 0
            if streak == 2 or (not streak and bench.elapsed(began) >= bench.settings.limit_wait):
                if not streak and most is not None:
                    self._rule_out_a_sum(reading, least, most)
                return Seen(streak == 2, (self.require().position, reading.position), self._shown(reading))
            reading = self._read(CONFIRM if streak else POLL)
        raise Blocked(_("Neither a rig nor the meter values show what is offered or drawn."), (bench.here.position,))

    def _understood(self, reading: Reading) -> Reading:
        return reading.as_sum(self._bench.features.phases) if self._sums and reading.offered is not None else reading

    def _rule_out_a_sum(self, reading: Reading, least: Decimal, most: Decimal) -> None:
        is_open = reading.may_be_sum and (self._sums is None or reading.offered is None)
        if is_open and least <= reading.as_sum(self._bench.features.phases).value <= most:
            reason = _("The current names no phase. It keeps to the limit only if it is the sum of all phases.")
            raise Blocked(reason, (reading.position,))

    def _shown(self, reading: Reading) -> Text:
        offered, drawn = (
            None if each is None else self._rates.shown(each) for each in (reading.offered, reading.drawn)
        )
        if offered and drawn:
            return _("{offered} offered, {drawn} drawn").of(offered=offered, drawn=drawn)
        return _("{offered} offered").of(offered=offered) if offered else _("{drawn} drawn").of(drawn=drawn)

    def _read(self, pause: float) -> Reading | None:
        if not self._by_rig:
            return self._from_meter()
        self._bench.watch(pause)
        return self._from_rig()

    def _from_rig(self) -> Reading | None:
        amps = advertised(self._bench)
        return None if amps.value is None else Reading(amps.evidence[0], self._rates.from_amps(amps.value))

    def _from_meter(self) -> Reading | None:
        def tells(message: Message) -> bool:
            reading = self._in(message)
            return reading.offered is not None or (not self._offers and reading.drawn is not None)

        since = self._bench.here.position
        if not next_sample(self._bench, 1, tells):
            return None
        if not self._offers:
            self._bench.watch(POLL / 2)  # The offer may come in a message of its own.
        messages = meter_values(self._bench, 1, since)
        self._learn_about_sums(messages)
        readings = [self._in(each) for each in messages if tells(each)]
        reading = next((each for each in reversed(readings) if each.offered is not None), readings[-1])
        self._offers = reading.offered is not None
        return reading

    def _learn_about_sums(self, messages: list[Message]) -> None:
        levels = outlet_levels(self._bench, *messages)
        self._never_sums |= levels.offer_cannot_be_sum
        told = False if self._never_sums else levels.offer_is_sum()
        self._sums = self._sums if told is None else told

    def _in(self, message: Message) -> Reading:
        rates, volts = self._rates, latest(message, VOLTAGE)
        phases = 1 if self._bench.features.dc else self._bench.features.phases

        def amps(measurand: str) -> tuple[Decimal, bool] | None:
            if (value := latest(message, measurand)) is None:
                return None
            is_phased = any(each.phase for each in latest_reading(message, measurand) if each.measurand == measurand)
            return rates.from_amps(value, volts), phases > 1 and not is_phased

        def watts(measurand: str) -> tuple[Decimal, bool] | None:
            value = latest(message, measurand)
            is_mislabelled = measurand == OFFERED_POWER and 0 < (value or 0) < LEAST_OFFER_WATTS  # PEA-14's matter.
            return None if value is None or is_mislabelled else (rates.from_watts(value, volts), False)

        by_amps, by_watts = amps(OFFERED_CURRENT), watts(OFFERED_POWER)
        offer = (by_amps or by_watts) if rates.unit == "A" else (by_watts or by_amps)
        drawn, draw_may_be_sum = watts(POWER) or amps(CURRENT) or (None, False)
        if offer is None:
            return Reading(message.position, None, drawn, draw_may_be_sum)
        return Reading(message.position, offer[0], drawn / phases if drawn and draw_may_be_sum else drawn, offer[1])


def advertised(bench: Bench) -> Seen:
    """In amperes, on AC and with a rig."""
    by_rig = None if bench.features.dc else ask_rig(bench, "GET", STATUS, connector=1)
    return by_rig[0].behind(Seen(payloads.decimal(by_rig[1].get(ADVERTISED)))) if by_rig else Seen(None)
