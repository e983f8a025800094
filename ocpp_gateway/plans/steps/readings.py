"""The meter readings at the ends of a transaction, and whether the register counts between them."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.plans.steps.metering import latest, latest_reading, meter_values, next_sample
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.samples import ENERGY, POWER, Sample, parts_of_total, total

# No outlet delivers more than this, in watts: it bounds what a true meter can have counted.
HIGHEST_AC_POWER, HIGHEST_DC_POWER = 60_000, 1_200_000
# A meter may count in steps of 100 Wh, or be read once a minute. It is condemned only beyond both.
ENOUGH_WH, ENOUGH_SECONDS, LONGEST_WATCH = 300, 75, 180
LONGEST_ADDING_UP = 600  # Seconds, in which even 6 A on one phase gives 230 Wh.
GROSS = 20  # Energy should agree only roughly with power × time. Less than a twentieth of it is no reading at all.


def let_energy_flow(bench: Bench, transaction: Transaction) -> None:
    """Until the register has moved, so that a meterStop which merely repeats meterStart shows."""
    start = payloads.decimal(transaction.start.payload.get("meterStart")) or 0
    for _attempt in range(3):
        if bench.known.notes.get("no energy samples"):
            return bench.watch(bench.periods.hold)
        sample = next_sample(bench, transaction.connector, lambda each: latest(each, ENERGY) is not None)
        if isinstance(sample, Missing):
            return bench.note("no energy samples", True)
        if (latest(sample, ENERGY) or 0) > start + _resolution(latest_reading(sample, ENERGY)):
            return None
    if "register still" not in bench.known.notes:  # Once in a run tells a coarse meter from a dead one.
        count = watch_count(bench, transaction)
        bench.note("register still", list(count.evidence) if count and count.stands_still else [])
    return None


def check_meter_stop(bench: Bench, transaction: Transaction, stop: Message, id: str = "meter-stop") -> None:
    """At least meterStart and the last total sampled, and no more than the outlet can have delivered."""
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
    bench.check(id, _("{field} is a true reading").of(field="meterStop"), seen, between(least, most))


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
    counted: Decimal  # Both in Wh.
    delivered: Decimal
    seconds: float
    evidence: tuple[int, ...]

    @property
    def moves(self) -> bool:
        return self.counted * GROSS > self.delivered

    @property
    def stands_still(self) -> bool:
        return not self.moves and self.delivered >= ENOUGH_WH and self.seconds >= ENOUGH_SECONDS

    @property
    def shown(self) -> Text:
        text = _("The register rose by {counted} Wh while power × time gives {delivered} Wh")
        return text.of(counted=plain(self.counted), delivered=plain(self.delivered))


def count_so_far(bench: Bench, transaction: Transaction) -> Count | None:
    sampled = meter_values(bench, transaction.connector, transaction.start.position)
    energy, power = (_series(sampled, measurand) for measurand in (ENERGY, POWER))
    if len(energy) < 2 or len(power) < 2:
        return None
    steps = (min(a[1], b[1]) * Decimal((b[0].at - a[0].at).total_seconds()) for a, b in pairwise(power))
    (first, _start), (last, _end) = energy[0], energy[-1]
    counted = max(value for _message, value in energy) - energy[0][1]
    seconds = (last.at - first.at).total_seconds()
    return Count(counted, sum(steps, Decimal(0)) / 3600, seconds, (first.position, last.position))


def watch_count(bench: Bench, transaction: Transaction) -> Count | None:
    """Until the register is seen to move, or to stand still."""
    began = bench.now
    while (count := count_so_far(bench, transaction)) and count.delivered > 0 and not count.moves:
        if count.stands_still or bench.elapsed(began) > LONGEST_WATCH or not next_sample(bench, transaction.connector):
            break
    return count


def let_energy_add_up(bench: Bench, transaction: Transaction) -> None:
    """Until no rounding can hide it, if power flows. A rehearsal has no time for that."""
    began = bench.now
    while not bench.terms.rehearsal and bench.elapsed(began) < LONGEST_ADDING_UP:
        count = count_so_far(bench, transaction)
        if count and not 0 < max(count.counted, count.delivered) < ENOUGH_WH:
            return
        if not next_sample(bench, transaction.connector) or not (count or count_so_far(bench, transaction)):
            return


def _series(messages: list[Message], measurand: str) -> list[tuple[Message, Decimal]]:
    return [(each, value) for each in messages if (value := latest(each, measurand)) is not None]
