"""Whether the energy register counts what the power samples say is flowing."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.steps.metering import latest, meter_values, next_sample
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.protocol.samples import ENERGY, POWER

# A meter may count in steps of 100 Wh, or be read once a minute. It is condemned only beyond both.
ENOUGH_WH, ENOUGH_SECONDS, LONGEST_WATCH = 300, 75, 180
LONGEST_ADDING_UP = 600  # Seconds, in which even 6 A on one phase gives 230 Wh.
GROSS = 20  # Energy should agree only roughly with power × time. Less than a twentieth of it is no reading at all.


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
