"""Whether the current ends with the transaction: by the rig, the charger's own readings, or the operator."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.bench.operator import choose
from ocpp_gateway.bench.rig import DISPLAY
from ocpp_gateway.plans.steps.cable import plug_in
from ocpp_gateway.plans.steps.display import values_by_rig
from ocpp_gateway.plans.steps.metering import latest, next_sample, sample_the_offer, triggered_sample
from ocpp_gateway.plans.steps.offer import POLL, advertised
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.protocol.samples import CURRENT, ENERGY, OFFERED_CURRENT, OFFERED_POWER, POWER

ENDS = _("The offer to the vehicle ends")
STILL_LIVE = _("It still delivers energy")
NO_LONGER_LIVE = _("It no longer delivers energy")
_NOISE = {POWER: 200, CURRENT: 1}
_NOISE_ON_A_SCREEN: dict[str, Decimal | int] = {POWER: Decimal("0.2"), CURRENT: 1}  # It may be read in kW.
_LOOKS_BEFORE = 3
_CHOICES: dict[str, Value] = {"off": NO_LONGER_LIVE, "on": STILL_LIVE}


@dataclass(frozen=True)
class Look:
    """Each is None if it is not shown."""

    position: int
    draws: bool | None
    offers: bool | None
    register: Decimal | None


class Outflow:
    """Make it before the transaction, call `see_it_flow` during it, and `check_ends` after the stop."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        # Some keep the pilot on without a transaction, and hold the current back by their contactor alone.
        self.by_pilot = advertised(bench).value is not None and not plug_in(bench) and advertised(bench).value == 0
        self._before: Look | None = None
        self._counts_within: float | None = None  # The seconds in which the register was seen to rise.
        if not self.by_pilot:
            sample_the_offer(bench)

    def see_it_flow(self, transaction: Transaction) -> None:
        """A reading of 0 afterwards means something only if it was not 0 all along."""
        bench = self._bench
        for _try in range(0 if self.by_pilot else _LOOKS_BEFORE):
            if not isinstance(sample := next_sample(bench, 1), Message):
                return
            earlier, self._before = self._before, _in_sample(sample)
            if self._before.draws or self._before.offers:
                return
            if earlier and _rose(earlier.register, self._before.register):
                self._counts_within = bench.elapsed(transaction.start.at)
                return

    def check_ends(self) -> None:
        bench = self._bench
        with bench.part("offer-ends", ENDS):
            if self.by_pilot and (amps := self._pilot()).value is not None:
                seen = Seen(amps.value, amps.evidence, f"{plain(amps.value)} A")
                bench.check("offer-ends", ENDS, seen, Expectation("0 A", lambda value: value == 0))
            else:
                seen = self._follow(self._triggered) or self._follow(self._displayed) or ask_whether_ended(bench)
                bench.check("offer-ends", ENDS, seen, true(NO_LONGER_LIVE))

    def _pilot(self) -> Seen:
        bench, began = self._bench, self._bench.now
        while (seen := advertised(bench)).value and bench.elapsed(began) < bench.settings.limit_wait:
            bench.watch(POLL)
        return seen

    def _follow(self, look: Callable[[], Look | None]) -> Seen | None:
        """None if it cannot tell. A stale power may be repeated for ever, so only a rising register condemns."""
        bench, began, rises = self._bench, self._bench.now, 0
        if not (before := self._before) or not (last := look()):
            return None
        while True:
            bench.watch(self._counts_within or bench.periods.quick_sample)
            earlier, now = last, look()
            if now is None:
                return None
            last, evidence = now, (before.position, earlier.position, now.position)
            rises += (is_rising := _rose(earlier.register, now.register))
            if not is_rising and self._has_ended(before, now):
                return Seen(True, evidence, NO_LONGER_LIVE)
            if bench.elapsed(began) >= max(bench.settings.limit_wait, 2 * (self._counts_within or 0)):
                goes_on = rises > 1 and (is_rising or now.draws)
                return Seen(False, evidence, STILL_LIVE) if goes_on else None

    def _has_ended(self, before: Look, now: Look) -> bool:
        if now.draws:
            return False
        stands_still = self._counts_within is not None and now.register is not None
        return bool((before.draws and now.draws is False) or (before.offers and now.offers is False) or stands_still)

    def _triggered(self) -> Look | None:
        sample = triggered_sample(self._bench, 1)
        return _in_sample(sample) if sample else None

    def _displayed(self) -> Look | None:
        with suppress(Blocked):
            if shown := values_by_rig(self._bench, 1):
                values = {measurand: seen.value for measurand, seen in shown.items()}
                return _look(self._bench.here.position, values.get, _NOISE_ON_A_SCREEN)
        return None


def ask_whether_ended(bench: Bench) -> Seen:
    question = _("Does connector {connector} still deliver energy? Look at the vehicle or the tester.")
    question = question.of(connector=1)
    step = {"path": DISPLAY, "fields": {"connector": 1}, "measurand": POWER}
    return choose(bench, question, _CHOICES, step)[1].read(lambda answer: answer == "off")


def _in_sample(sample: Message) -> Look:
    return _look(sample.position, lambda measurand: latest(sample, measurand), _NOISE)


def _look(position: int, value_of: Callable[[str], Decimal | None], noise: Mapping[str, Decimal | int]) -> Look:
    draws = [value > least for measurand, least in noise.items() if (value := value_of(measurand)) is not None]
    offers = [value > 0 for measurand in (OFFERED_CURRENT, OFFERED_POWER) if (value := value_of(measurand)) is not None]
    return Look(position, any(draws) if draws else None, all(offers) if offers else None, value_of(ENERGY))


def _rose(earlier: Decimal | None, later: Decimal | None) -> bool:
    return earlier is not None and later is not None and later > earlier
