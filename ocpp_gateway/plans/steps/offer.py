"""What the charger offers the vehicle, from the rig or from meter values."""

from dataclasses import dataclass
from decimal import Decimal

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import ask_rig
from ocpp_gateway.bench.rig import STATUS
from ocpp_gateway.plans.steps.cable import plug_in
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.metering import latest, meter_values, next_sample, quick_samples
from ocpp_gateway.plans.steps.rates import Rates, plain
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import SAMPLED_DATA
from ocpp_gateway.protocol.samples import ENERGY, POWER

ADVERTISED = "wallbox_advertised_max_current_amps"
POLL = 0.5  # Seconds between looks at the rig.
CONFIRM = 1  # A value counts once it is still there this much later, so that one passed on a ramp does not.
_MEASURANDS = (
    f"{ENERGY},{POWER},Current.Import,Voltage,Current.Offered,Power.Offered",
    f"{ENERGY},{POWER},Current.Offered",
    f"{ENERGY},{POWER},Power.Offered",
    f"{ENERGY},{POWER}",
    f"{ENERGY},Current.Import",
)


@dataclass(frozen=True)
class Reading:
    """In the unit of the limits."""

    position: int
    offered: Decimal | None
    drawn: Decimal | None = None

    @property
    def value(self) -> Decimal:
        return self.offered if self.offered is not None else self.drawn or Decimal(0)


class Gauge:
    """Make it before the transaction, since it may have to configure the meter."""

    def __init__(self, bench: Bench, rates: Rates) -> None:
        self._bench, self._rates = bench, rates
        self._by_rig = self._from_rig() is not None
        self._offers = False  # Whether the meter has shown an offer, and not just a draw.
        self.unlimited: Reading | None = None
        if not self._by_rig:
            prefer(bench, {**quick_samples(bench), SAMPLED_DATA: _MEASURANDS})

    def record_unlimited(self) -> None:
        """Once it has stopped rising."""
        bench, began, last = self._bench, self._bench.now, None
        while (reading := self._read(CONFIRM if last else 0)) is not None:
            steady = last and reading.value > 0 and reading.value <= self._rates.highest(last.value)
            last = reading
            if steady or bench.elapsed(began) > bench.settings.limit_wait:
                break
        self.unlimited = last if last and last.value > 0 else None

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
            overdrawn = most is not None and (reading.drawn or 0) > self._rates.highest(most)
            streak = streak + 1 if least <= reading.value <= (most or reading.value) and not overdrawn else 0
            if streak == 2 or (not streak and bench.elapsed(began) >= bench.settings.limit_wait):
                return Seen(streak == 2, (self.require().position, reading.position), self._shown(reading))
            reading = self._read(CONFIRM if streak else POLL)
        raise Blocked(_("Neither a rig nor the meter values show what is offered or drawn."), (bench.here.position,))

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
        readings = [self._in(each) for each in meter_values(self._bench, 1, since) if tells(each)]
        reading = next((each for each in reversed(readings) if each.offered is not None), readings[-1])
        self._offers = reading.offered is not None
        return reading

    def _in(self, message: Message) -> Reading:
        rates, volts = self._rates, latest(message, "Voltage")

        def amps(measurand: str) -> Decimal | None:
            return None if (value := latest(message, measurand)) is None else rates.from_amps(value, volts)

        def watts(measurand: str) -> Decimal | None:
            return None if (value := latest(message, measurand)) is None else rates.from_watts(value, volts)

        offers = [amps("Current.Offered"), watts("Power.Offered")]
        draws = [watts(POWER), amps("Current.Import")]  # A current without a phase may be one phase's or their sum.
        offered = next((each for each in (offers if rates.unit == "A" else offers[::-1]) if each is not None), None)
        return Reading(message.position, offered, next((each for each in draws if each is not None), None))


def advertised(bench: Bench) -> Seen:
    """In amperes, on AC and with a rig."""
    by_rig = None if bench.features.dc else ask_rig(bench, "GET", STATUS, connector=1)
    return by_rig[0].behind(Seen(payloads.decimal(by_rig[1].get(ADVERTISED)))) if by_rig else Seen(None)


def offers_nothing_unasked(bench: Bench) -> bool:
    """Some keep the pilot on without a transaction, and hold the current back by their contactor alone."""
    return advertised(bench).value is not None and not plug_in(bench) and advertised(bench).value == 0


def check_offer_ends(bench: Bench, shows_offer: bool) -> None:
    """`shows_offer` is what `offers_nothing_unasked` said before the transaction."""
    began, seen, name = bench.now, Seen(None), _("The offer to the vehicle ends")
    while shows_offer and (seen := advertised(bench)).value and bench.elapsed(began) < bench.settings.limit_wait:
        bench.watch(POLL)
    if seen.value is None:
        reason = _("Only an AC rig shows this, and only on a charger that offers nothing without a transaction.")
        bench.skip("offer-ends", name, reason, (bench.here.position,))
        return
    seen = Seen(seen.value, seen.evidence, f"{plain(seen.value)} A")
    bench.check("offer-ends", name, seen, Expectation("0 A", lambda amps: amps == 0))
