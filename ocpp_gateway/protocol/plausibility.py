"""Whether samples can be true: each in its unit, and together. The rules and the cases both go by this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from ocpp_gateway.protocol.levels import LEAST_OFFER_WATTS, NO_PHASE, Levels, Supply, figure, is_measured
from ocpp_gateway.protocol.samples import CURRENT, ENERGY, OFFERED_CURRENT, OFFERED_POWER, POWER, VOLTAGE, Sample

# No outlet delivers more than this, in watts.
HIGHEST_AC_POWER, HIGHEST_DC_POWER = 60_000, 1_200_000

# The least and the most on AC, and on anything else. The least allow for noise around 0.
_RANGES = {
    POWER: ((-200, HIGHEST_AC_POWER), (-1000, HIGHEST_DC_POWER)),
    OFFERED_POWER: ((0, HIGHEST_AC_POWER), (0, HIGHEST_DC_POWER)),
    CURRENT: ((-2, 250), (-5, 3000)),
    OFFERED_CURRENT: ((0, 250), (0, 3000)),
    VOLTAGE: ((-5, 750), (-20, 1600)),
    "SoC": ((0, 100),) * 2,
    "Frequency": ((0, 70),) * 2,
    "Power.Factor": ((-100, 100),) * 2,
    "Temperature": ((-80, 500),) * 2,  # In any of its three units.
    ENERGY: ((0, 1e12),) * 2,
}
_UNITS = {POWER: "W", OFFERED_POWER: "W", CURRENT: "A", OFFERED_CURRENT: "A", VOLTAGE: "V", ENERGY: "Wh"}
_ROOM = 1.25  # The values of one sample are not taken at one instant, and an offer goes by the nominal voltage.
_SECONDS = 10  # For which a disagreement must last. A vehicle has 5 s to follow an offer.
_SECONDS_AT_ZERO = 45  # A meter that is read seldom still shows 0 after the current has begun.
_FALLEN = 0.95


class Flaw(NamedTuple):
    kind: str  # The same for as long as the same thing is wrong.
    reading: str
    others: str = ""  # What it disagrees with. Empty if it is impossible in itself.
    excess: float = 1  # How many times too much or too little.
    seconds: float = 0  # For which it must last to be a fault.


@dataclass(slots=True)
class Doubt:
    since: datetime
    excess: float
    is_told: bool = False


@dataclass(slots=True)
class Doubts:
    """Tells flaws that last from those of a ramp, which shrink or go."""

    open: dict[str, Doubt] = field(default_factory=dict)

    def weigh(self, at: datetime, flaws: list[Flaw], patience: float = 0) -> list[Flaw]:
        """Takes all the flaws of a moment. Gives those that have now lasted, each once."""
        earlier, self.open, lasted = self.open, {}, []
        for flaw in flaws:
            doubt = self.open.get(flaw.kind) or earlier.get(flaw.kind)
            if doubt is None or (not doubt.is_told and (flaw.excess < doubt.excess * _FALLEN or at < doubt.since)):
                doubt = Doubt(at, flaw.excess)
            self.open[flaw.kind] = doubt
            needed = max(flaw.seconds, patience) if flaw.seconds else 0
            if not doubt.is_told and (at - doubt.since).total_seconds() >= needed:
                doubt.is_told = True
                lasted.append(flaw)
        return lasted

    @property
    def undecided(self) -> bool:
        return not all(doubt.is_told for doubt in self.open.values())


def says_enough(group: list[Sample]) -> bool:
    """A lone register between fuller samples neither bears a doubt out nor lifts it."""
    return any(sample.measurand != ENERGY and is_measured(sample) for sample in group)


def flaws_in(group: list[Sample], supply: Supply, by_location: Mapping[str, Levels]) -> list[Flaw]:
    """A value that is impossible would disagree with all the others too, which says nothing more."""
    flaws = _impossible(group, supply)
    return flaws if any(flaw.kind in _UNITS for flaw in flaws) else flaws + _disagreements(by_location)


def _impossible(group: list[Sample], supply: Supply) -> list[Flaw]:
    flaws = []
    for sample in group:
        if sample.measurand in _RANGES and is_measured(sample):
            least, most = _RANGES[sample.measurand][supply.dc is not False]
            if not least <= figure(sample) <= most:
                flaws.append(Flaw(sample.measurand, written(sample.measurand, figure(sample))))
    return flaws


def _disagreements(by_location: Mapping[str, Levels]) -> list[Flaw]:
    return [
        flaw._replace(kind=f"{flaw.kind} at {location}")
        for location, levels in by_location.items()
        for compare in (_power_and_current, _draw_and_offer, _both_offers, _lines_and_totals)
        for flaw in compare(levels)
    ]


def written(measurand: str, *values: float) -> str:
    figures = "/".join(f"{value:.2f}".rstrip("0").rstrip(".") for value in values)
    return f"{measurand} {figures} {_UNITS.get(measurand, '')}".strip()


def shown(levels: Levels, *measurands: str) -> str:
    def figures(measurand: str) -> list[float]:
        total = levels.of(measurand).get(NO_PHASE)
        return levels.lines(measurand) if total is None else [total]

    return ", ".join(written(each, *figures(each)) for each in measurands if levels.of(each))


def _power_and_current(levels: Levels) -> Iterator[Flaw]:
    watts, amps, volts = levels.total(POWER), levels.highest(CURRENT), levels.highest(VOLTAGE)
    if volts is not None and volts < 40 and ((amps or 0) > 3 or (watts or 0) > 500):
        yield _flaw(levels, VOLTAGE, (CURRENT, POWER), 40, volts)
    elif watts is not None and amps is not None:
        (least_amps, most_amps), (least_volts, most_volts) = levels.total_amps(CURRENT), levels.volts
        # The small currents of an on-board charger may be largely reactive.
        factor = 0.75 if levels.dc else 0.6 if (levels.least_drawn_amps() or 0) > 6.5 else 0.3
        least = (least_amps - 2) * least_volts * factor * levels.share(POWER)
        most = (most_amps + levels.phases) * most_volts * _ROOM
        if watts + 100 < least:
            yield _flaw(levels, POWER, (CURRENT, VOLTAGE), least, watts)
        elif watts > most + 100:
            yield _flaw(levels, POWER, (CURRENT, VOLTAGE), watts, most_amps * most_volts)


def _draw_and_offer(levels: Levels) -> Iterator[Flaw]:
    watts, amps = levels.total(OFFERED_POWER), levels.highest(OFFERED_CURRENT)
    if watts is not None and watts >= 0:
        drawn = levels.total(POWER)
        if drawn is None:
            drawn = levels.total_amps(CURRENT)[0] * levels.volts[0] * 0.8 if levels.of(CURRENT) else 0
        if 0 < watts < LEAST_OFFER_WATTS:
            yield Flaw("tiny offer", shown(levels, OFFERED_POWER), seconds=0 if drawn > 1000 else _SECONDS)
        elif drawn > watts / levels.share(OFFERED_POWER) * _ROOM + 500:
            yield _flaw(levels, OFFERED_POWER, (POWER if levels.of(POWER) else CURRENT,), drawn, watts)
    if amps is not None and amps >= 0 and (drawn_amps := levels.least_drawn_amps() or 0) > amps * 1.15 + 1.5:
        yield _flaw(levels, OFFERED_CURRENT, (CURRENT if levels.of(CURRENT) else POWER,), drawn_amps, amps)


def _both_offers(levels: Levels) -> Iterator[Flaw]:
    watts = levels.total(OFFERED_POWER) or 0
    if watts >= LEAST_OFFER_WATTS and (levels.highest(OFFERED_CURRENT) or 0) > 0 and levels.volts[1] >= 40:
        room = _ROOM if levels.dc is False else 20  # On DC each is a bound of its own, and the lower one holds.
        least_amps, most_amps = levels.total_amps(OFFERED_CURRENT)
        least = (least_amps - 1) * levels.volts[0] * levels.share(OFFERED_POWER) / room
        most = (most_amps + levels.phases) * levels.volts[1] * room
        if not least <= watts <= most:
            larger, smaller = (least, watts) if watts < least else (watts, most)
            yield _flaw(levels, OFFERED_POWER, (OFFERED_CURRENT, VOLTAGE), larger, smaller)


def _lines_and_totals(levels: Levels) -> Iterator[Flaw]:
    for measurand, rounding in ((POWER, 500), (ENERGY, 3000)):
        total, lines = levels.of(measurand).get(NO_PHASE), levels.lines(measurand)
        if total is not None and lines:
            larger, smaller = max(total, sum(lines)), min(total, sum(lines))
            if larger > smaller * _ROOM + rounding and (len(lines) >= levels.phases or total < larger):
                excess = larger / max(smaller, 1)
                yield Flaw(
                    f"lines of {measurand}", shown(levels, measurand), written(measurand, *lines), excess, _SECONDS
                )


def _flaw(levels: Levels, measurand: str, others: tuple[str, ...], larger: float, smaller: float) -> Flaw:
    seconds = _SECONDS if smaller > 0 else _SECONDS_AT_ZERO
    excess = larger / smaller if smaller > 1e-6 else 1e9
    return Flaw(f"{measurand} and {others[0]}", shown(levels, measurand), shown(levels, *others), excess, seconds)
