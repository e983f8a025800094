"""The meter readings at the ends of a transaction, and whether the register counts between them."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, true
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.plans.steps.metering import latest, latest_reading, meter_values, next_sample
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.plausibility import HIGHEST_AC_POWER, HIGHEST_DC_POWER
from ocpp_gateway.protocol.samples import ENERGY, POWER, Sample, parts_of_total, total

# A meter may count in steps of 100 Wh, or be read once a minute. It is condemned only beyond both.
ENOUGH_WH, ENOUGH_SECONDS, LONGEST_WATCH = 300, 75, 180
LONGEST_ADDING_UP = 600  # Seconds, in which even 6 A on one phase gives 230 Wh.
GROSS = 20  # Less than a twentieth of power × time is no count at all.
STEP_WH, LAG_SECONDS = 100, 60
ROUGHLY = Decimal("1.25")  # The factor by which energy may differ from power × time, since power is only sampled.
ROUGH_COUNT = _("Roughly power × time")


def let_energy_flow(bench: Bench, transaction: Transaction) -> None:
    """Until the register has moved, so that a meterStop which merely repeats meterStart shows."""
    start = payloads.decimal(transaction.start.payload.get("meterStart")) or Decimal(0)
    for _attempt in range(3):
        if bench.known.notes.get("no energy samples"):
            return bench.watch(bench.periods.hold)
        sample = next_sample(bench, transaction.connector, lambda each: latest(each, ENERGY) is not None)
        if isinstance(sample, Missing):
            return bench.note("no energy samples", True)
        risen, hours = (latest(sample, ENERGY) or 0) - start, _hours(transaction.start, sample)
        is_slow = 0 <= risen * 3 < (latest(sample, POWER) or 0) * hours
        if risen > _resolution(latest_reading(sample, ENERGY)):
            return _follow_up_a_slow_start(bench, transaction) if is_slow else None
    if "register still" not in bench.known.notes:  # Once in a run tells a coarse meter from a dead one.
        count = watch_count(bench, transaction, lambda count: count.moves or count.stands_still, LONGEST_WATCH)
        bench.note("register still", list(count.evidence) if count and count.stands_still else [])
        if is_slow and count and count.counted > 0:
            _follow_up_a_slow_start(bench, transaction)
    return None


def _follow_up_a_slow_start(bench: Bench, transaction: Transaction) -> None:
    """Once in a run tells a register that counts too little from a power that was still rising."""
    if "register slow" not in bench.known.notes:
        next_sample(bench, transaction.connector)
        count, found = watch_count(bench, transaction), []
        if count and count.is_wrong and count.counted < count.delivered:
            found = [*count.evidence, plain(count.counted), plain(count.delivered)]
        bench.note("register slow", found)


def _hours(earlier: Message, later: Message) -> Decimal:
    return Decimal((later.at - earlier.at).total_seconds()) / 3600


def check_meter_stop(bench: Bench, transaction: Transaction, stop: Message, id: str = "meter-stop") -> None:
    """At least meterStart and the last total sampled, and no more than the outlet can have delivered."""
    name = _("{field} is a true reading").of(field="meterStop")
    if slow := bench.known.notes.get("register slow"):
        first, last, counted, delivered = slow
        bench.check(id, name, Seen(False, (first, last, stop.position), _shown(counted, delivered)), true(ROUGH_COUNT))
    least = start = payloads.decimal(transaction.start.payload.get("meterStart")) or Decimal(0)
    evidence = [transaction.start.position]
    sampled = meter_values(bench, transaction.connector, transaction.start.position)
    for message in reversed([each for each in sampled if each.position < stop.position]):
        if (register := latest(message, ENERGY)) is not None:
            least = max(start, register - _resolution(latest_reading(message, ENERGY)))
            evidence.append(message.position)
            break
    if still := bench.known.notes.get("register still"):
        least, evidence = max(least, start + 1), [*evidence, *still]
    most = least + _most_delivered(bench, transaction.start, stop)
    seen = stop.field("meterStop").read(payloads.decimal).resting_on(*evidence)
    bench.check(id, name, seen, between(least, most))


def check_meter_start(bench: Bench, start: Message, id: str) -> None:
    """Against the first sample, unless that counts from 0 for each transaction, which OCPP only advises against."""
    seen, expected = start.field("meterStart").read(payloads.integer), Expectation(_("Present"), lambda wh: wh >= 0)
    if seen.value is not None and not bench.known.notes.get("no energy samples"):
        sample = next_sample(bench, start.connector or 0, lambda each: latest(each, ENERGY) is not None)
        if isinstance(sample, Missing):
            bench.note("no energy samples", True)
        elif (register := latest(sample, ENERGY) or Decimal(0)) > (delivered := _most_delivered(bench, start, sample)):
            rounding = _resolution(latest_reading(sample, ENERGY))
            seen, expected = (
                seen.resting_on(sample.position),
                between(register - delivered - rounding, register + rounding),
            )
    bench.check(id, _("{field} is a true reading").of(field="meterStart"), seen, expected)


def between(least: Decimal, most: Decimal) -> Expectation:
    shown = _("From {least} to {most} {unit}").of(least=int(least), most=int(most), unit="Wh")
    return Expectation(shown, lambda value: int(least) <= value <= most)


def is_true_register(transaction: Transaction, stop: Message, group: list[Sample]) -> bool:
    """Whether a reading from within a transaction lies between its ends, or between 0 and its consumption."""
    register, rounding = total(group, ENERGY), _resolution(group)
    first, last = (
        payloads.decimal(each) for each in (transaction.start.payload.get("meterStart"), stop.payload.get("meterStop"))
    )
    if register is None or first is None or last is None or last <= first:  # Wrong ends are another case's matter.
        return True
    return first - rounding <= register <= last + rounding or 0 < register <= last - first + rounding


def _most_delivered(bench: Bench, start: Message, end: Message) -> Decimal:
    """In Wh. The extra time allows for a message that was held up."""
    hours = Decimal((end.at - start.at).total_seconds() + bench.settings.call_timeout) / 3600
    return hours * (HIGHEST_DC_POWER if bench.features.dc else HIGHEST_AC_POWER)


def _resolution(group: list[Sample]) -> Decimal:
    """How far rounding can have raised the energy total, in Wh."""
    return max(sum((each.resolution for each in parts_of_total(group, ENERGY)), Decimal(0)), Decimal(1))


@dataclass(frozen=True)
class Count:
    counted: Decimal  # All in Wh.
    delivered: Decimal  # Had power always been the lower of two neighbouring samples.
    most: Decimal  # Had it been the higher.
    hidden: Decimal  # What a coarse or late register may be ahead or behind by.
    seconds: float
    evidence: tuple[int, ...]
    is_timed: bool  # Samples that came in one burst leave the time so open that any count would agree.

    @property
    def moves(self) -> bool:
        return self.counted * GROSS > self.delivered

    @property
    def stands_still(self) -> bool:
        return not self.moves and self.delivered >= ENOUGH_WH and self.seconds >= ENOUGH_SECONDS

    @property
    def agrees(self) -> bool:
        return self.is_timed and self.counted > 1 and self._is_within(Decimal(1))

    @property
    def is_wrong(self) -> bool:
        return not self._is_within(self.hidden)

    @property
    def shown(self) -> Text:
        return _shown(plain(self.counted), plain(self.delivered))

    def _is_within(self, slack: Decimal) -> bool:
        return self.delivered / ROUGHLY - slack <= self.counted <= self.most * ROUGHLY + slack


def _shown(counted: str, delivered: str) -> Text:
    text = _("The register rose by {counted} Wh while power × time gives {delivered} Wh")
    return text.of(counted=counted, delivered=delivered)


def count_so_far(bench: Bench, transaction: Transaction) -> Count | None:
    sampled = meter_values(bench, transaction.connector, transaction.start.position)
    energy, power = (_series(sampled, measurand) for measurand in (ENERGY, POWER))
    if len(energy) < 2 or len(power) < 2:
        return None
    spans = [(sorted((a[1], b[1])), _hours(a[0], b[0])) for a, b in pairwise(power)]
    least, most = (sum((watts[end] * hours for watts, hours in spans), Decimal(0)) for end in (0, 1))
    pace = _pace(power[0][0], power[-1][0])
    least, most = least * min(pace, Decimal(1)), most * max(pace, Decimal(1))
    (first, start), (last, _end) = energy[0], energy[-1]
    counted = max(value for _message, value in energy) - start
    step = max(_resolution(latest_reading(last, ENERGY)), _step([value for _message, value in energy]))
    hidden = step + max(Decimal(0), *(watts for _message, watts in power)) * Decimal(LAG_SECONDS) / 3600
    seconds, is_timed = (last.at - first.at).total_seconds(), max(pace, 1 / pace) < 2
    return Count(counted, least, most, hidden, seconds, (first.position, last.position), is_timed)


def _pace(first: Message, last: Message) -> Decimal:
    """The time between their stamps over that between their arrivals, which differ if one was held up."""
    began, ended = (latest_reading(each, POWER)[0].at for each in (first, last))
    if not (began and ended and began < ended and first.at < last.at):
        return Decimal(1)
    return Decimal((ended - began) / (last.at - first.at))


def _step(registers: list[Decimal]) -> Decimal:
    """Some write whole kWh as Wh."""
    return Decimal(1000 if all(each % 1000 == 0 for each in registers if abs(each) < 10**20) else STEP_WH)


def watch_count(
    bench: Bench,
    transaction: Transaction,
    is_clear: Callable[[Count], bool] = lambda count: count.agrees or count.is_wrong,
    longest: float = LONGEST_ADDING_UP,
) -> Count | None:
    """While anything flows, until the register is seen to agree with the power or not to."""
    began = bench.now
    while (count := count_so_far(bench, transaction)) and max(count.delivered, count.counted) > 0:
        if is_clear(count) or bench.elapsed(began) > longest or not next_sample(bench, transaction.connector):
            break
    return count


def let_energy_add_up(bench: Bench, transaction: Transaction) -> None:
    """Until no rounding can hide it, if power flows."""
    began = bench.now
    while bench.elapsed(began) < LONGEST_ADDING_UP:
        count = count_so_far(bench, transaction)
        if count and not 0 < max(count.counted, count.delivered) < ENOUGH_WH:
            return
        if not next_sample(bench, transaction.connector) or not (count or count_so_far(bench, transaction)):
            return


def _series(messages: list[Message], measurand: str) -> list[tuple[Message, Decimal]]:
    return [(each, value) for each in messages if (value := latest(each, measurand)) is not None]
