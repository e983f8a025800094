"""Meter values: through a transaction, and at the marks of the clock."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, seconds, true
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.steps.clock import CLOCK, aligned_messages, clock_lag, mark_at_or_before
from ocpp_gateway.plans.steps.configuration import allow_for_rehearsal, check_change, configure, prefer
from ocpp_gateway.plans.steps.keys import key_value
from ocpp_gateway.plans.steps.metering import SAME_ROUND, SENDS_ALL, periodic, periodic_messages
from ocpp_gateway.plans.steps.period_keys import prefer_samples, prove_period, sample_gaps
from ocpp_gateway.plans.steps.periods import lone_tolerance
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.syntax import checking_syntax
from ocpp_gateway.plans.steps.transactions import require_running, start_charging
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import ALIGNED_DATA, ALIGNED_INTERVAL, SAMPLE_INTERVAL, SAMPLED_DATA
from ocpp_gateway.protocol.samples import ENERGY, POWER
from ocpp_gateway.protocol.timestamps import format_timestamp

MARKS = 3
QUARTER_HOUR = 900  # Any charger that aligns its values at all takes this.


@case("TC_070_CS", title=_("Samples at the set interval"), seconds=(87, 37), needs=(Need.VEHICLE,))
def sampled_values(bench: Bench) -> None:
    """Samples come at MeterValueSampleInterval, with the context Sample.Periodic and each measurand of
    MeterValuesSampledData.

    Our reading: the period is measured as they arrive. We choose the measurands, since an empty list means none.
    """
    chosen = _choose(bench, SAMPLED_DATA)
    with checking_syntax(bench):
        prove_sampling(bench, gaps=bench.periods.sample_gaps)
    transaction = bench.known.running(1)
    if transaction and (messages := periodic_messages(bench, transaction)):
        bench.watch(SAME_ROUND)
        samples = [each for message in periodic_messages(bench, transaction) for each in periodic(message)]
        _check_measurands(bench, chosen, messages, {each.measurand for each in samples})
        contexts = Seen(sorted({each.context for each in samples}), tuple(each.position for each in messages[:20]))
        periodic_alone = Expectation("Sample.Periodic", lambda found: found == ["Sample.Periodic"])
        bench.check("context", _("Their context is Sample.Periodic"), contexts, periodic_alone)


@case("TC_071_CS", title=_("Readings at the marks of the clock"), seconds=(206, 18), needs=(Need.VEHICLE,))
def aligned_values(bench: Bench) -> None:
    """Values with the context Sample.Clock are stamped with three marks of ClockAlignedDataInterval in a row, and hold
    each measurand of MeterValuesAlignedData."""
    # It may wait for the old mark before it takes up a new interval.
    if payloads.integer(key_value(bench, ALIGNED_INTERVAL)):
        prefer(bench, {ALIGNED_INTERVAL: 0})
        restart(bench)
    chosen = _choose(bench, ALIGNED_DATA)
    prefer(bench, {SAMPLE_INTERVAL: 0})
    interval = _set_interval(bench)
    if not interval:
        return
    transaction = start_charging(bench)
    since, slack = bench.here.position, lone_tolerance(bench, 0)

    def stamps() -> list[datetime]:
        sent = (each for message in aligned_messages(bench, 1, since) for each in message.samples)
        return _distinct(sorted(each.at for each in sent if each.context == CLOCK and each.at))

    within = (MARKS + 1) * interval + bench.settings.clock_seconds
    bench.wait(lambda: len(stamps()) >= MARKS or not transaction.is_open, within)
    require_running(transaction)
    bench.watch(SAME_ROUND)
    found, messages = stamps()[:MARKS], aligned_messages(bench, 1, since)
    marks = [mark_at_or_before(each + timedelta(seconds=slack), interval) for each in found]
    on_marks = all(abs((stamp - mark).total_seconds()) <= slack for stamp, mark in zip(found, marks, strict=True))
    in_a_row = [(later - earlier).total_seconds() for earlier, later in pairwise(marks)] == [interval] * (MARKS - 1)
    oldest = interval + 2 * bench.settings.clock_seconds  # Some stamp the start of the interval that has just ended.
    is_recent = bool(found) and abs((messages[0].at - found[0]).total_seconds()) <= oldest
    evidence = (since, *(each.position for each in messages[:20]), bench.here.position)
    seen = Seen(on_marks and in_a_row and is_recent, evidence, [format_timestamp(each) for each in found] or _("None"))
    expected = _("Three marks in a row, {time} apart").of(time=seconds(interval))
    bench.check("marks", _("Aligned values are stamped with the marks of the clock"), seen, true(expected))
    if messages:
        sent = {each.measurand for message in messages for each in message.samples if each.context == CLOCK}
        _check_measurands(bench, chosen, messages, sent)


def prove_sampling(bench: Bench, gaps: int) -> None:
    prefer_samples(bench)
    period, official = bench.periods.sample, bench.terms.official_periods.sample
    prove_period(bench, "sample", SAMPLE_INTERVAL, period, official, gaps, sample_gaps)


def stamps_of(messages: list[Message]) -> list[datetime]:
    """Of their periodic samples, in the order of arrival. A message that is sent again counts once."""
    return _distinct(dict.fromkeys(each.at for message in messages for each in periodic(message) if each.at))


def _distinct(stamps: Iterable[datetime]) -> list[datetime]:
    """Those that lie very close belong to one sample."""
    kept: list[datetime] = []
    for stamp in stamps:
        if not kept or abs((stamp - kept[-1]).total_seconds()) > SAME_ROUND:
            kept.append(stamp)
    return kept


def _choose(bench: Bench, key: str) -> list[str]:
    """Those of our two measurands that the key then lists."""
    prefer(bench, {key: (f"{ENERGY},{POWER}", ENERGY)})
    listed = {each.casefold() for each in payloads.comma_list(key_value(bench, key))}
    return [each for each in (ENERGY, POWER) if each.casefold() in listed]


def _set_interval(bench: Bench) -> int | None:
    """Midway between two marks, so that a timer which merely runs from the change does not seem aligned."""
    official = bench.terms.official_periods.brief_aligned
    for interval in dict.fromkeys((bench.periods.brief_aligned, QUARTER_HOUR)):
        lag, half = clock_lag(bench), timedelta(seconds=interval / 2)
        bench.watch(interval, mark_at_or_before(bench.now - lag - half, interval) + half + lag)
        change = configure(bench, {ALIGNED_INTERVAL: interval})[ALIGNED_INTERVAL]
        allow_for_rehearsal(bench, change, official)
        allow_for_rehearsal(bench, change, QUARTER_HOUR)
        if not change.refused or bench.terms.rehearsal:
            break
    check_change(bench, "interval-set", change)
    return interval if change.taken else None


def _check_measurands(bench: Bench, chosen: list[str], messages: list[Message], sent: set[str]) -> None:
    if chosen:
        seen = Seen(sorted(sent), tuple(each.position for each in messages[:20]))
        bench.check("measurands", SENDS_ALL, seen, Expectation(chosen, lambda names: set(chosen) <= set(names)))
