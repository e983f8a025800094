"""Items 15 and 16: meter values at marks of the clock, for time-of-use prices."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from certification.text import Text, Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, nothing, offenders, printable, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.bench.timings import OFFICIAL
from ocpp_gateway.plans.model import Need, Option, case, observation
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.steps.clock import CLOCK, aligned_messages, clock_lag, mark_at_or_before
from ocpp_gateway.plans.steps.configuration import allow_for_rehearsal, check_change, configure, prefer
from ocpp_gateway.plans.steps.keys import key_value
from ocpp_gateway.plans.steps.metering import SENDS_ALL
from ocpp_gateway.plans.steps.periods import lone_tolerance
from ocpp_gateway.plans.steps.readings import is_true_register
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.statuses import connectors
from ocpp_gateway.plans.steps.transactions import end_transactions, require_running, start_charging, stop_remotely
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import ALIGNED_DATA, ALIGNED_INTERVAL
from ocpp_gateway.protocol.samples import ENERGY, total
from ocpp_gateway.protocol.timestamps import format_timestamp

STOP_DATA = "StopTxnAlignedData"

IN_STOP = _("The stop holds the energy register in transactionData")


@observation("quarter-hours", seconds=(1495, 10), grows_with=lambda periods: periods.short_aligned)
def observe_quarter_hours(bench: Bench) -> None:
    interval = bench.periods.short_aligned
    _drop_a_long_timer(bench)
    wanted: dict[str, str | int] = {ALIGNED_DATA: ENERGY, STOP_DATA: ENERGY, ALIGNED_INTERVAL: interval}
    changes = configure(bench, wanted, {"StopTxnSampledData": ""})
    allow_for_rehearsal(bench, changes[ALIGNED_INTERVAL], bench.terms.official_periods.short_aligned)
    check_change(bench, "data-set", changes[ALIGNED_DATA])
    check_change(bench, "stop-data-set", changes[STOP_DATA])
    check_change(bench, "interval-set", changes[ALIGNED_INTERVAL])
    if changes[ALIGNED_INTERVAL].taken:
        transaction = start_charging(bench)
        silent = _check_marks(bench, transaction, "short", interval, 2, others=_others(bench))
        with bench.part("stop-data", IN_STOP):
            _check_stop_data(bench, transaction, stop_remotely(bench, transaction)[1])
        _check_while_charging(bench, silent, "short", interval, 2)
        if changes[ALIGNED_DATA].taken:
            for connector in connectors(bench):
                _check_measurand(bench, connector, transaction.start.position)


@observation("hours", seconds=(3660, 20), grows_with=lambda periods: periods.long_aligned)
def observe_hours(bench: Bench) -> None:
    interval = bench.periods.long_aligned
    _drop_a_long_timer(bench)
    _keep_clear_of_a_mark(bench, interval)
    change = configure(bench, {ALIGNED_INTERVAL: interval}, {ALIGNED_DATA: ENERGY})[ALIGNED_INTERVAL]
    allow_for_rehearsal(bench, change, bench.terms.official_periods.long_aligned)
    check_change(bench, "interval-set", change)
    if change.taken:
        quarters = interval // bench.periods.short_aligned
        silent = _check_marks(bench, start_charging(bench), "long", interval, quarters, others=_others(bench))
        _check_while_charging(bench, silent, "long", interval, quarters)


@case(
    "PEA-15",
    title=_("Clock-aligned data interval"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    option=Option.TIME_OF_USE,
    observations=(observe_quarter_hours, observe_hours),
)
def clock_aligned_interval(bench: Bench) -> None:
    """With ClockAlignedDataInterval at 900 s, values with the context Sample.Clock come at two consecutive quarter
    hours. At 3,600 s, they come on the hour, and not at the other three quarters. This holds for each connector; one
    that sends none while idle is watched again in a transaction of its own.

    Our reading: they must include the energy register, arrive within 60 s of the due time, and bear that time or the
    due time before it. We never set 3,600 s close to a full hour, when a charger that merely counts from the change
    would seem to follow the clock.
    """
    judge(bench, observe_quarter_hours, "data-set", "interval-set", "short-marks", "stamps", optional=("measurand",))
    judge(bench, observe_hours, "interval-set", "long-marks", "stamps")


@case(
    "PEA-16",
    title=_("Aligned data in the stop"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    option=Option.TIME_OF_USE,
    observations=(observe_quarter_hours,),
)
def stop_aligned_data(bench: Bench) -> None:
    """With StopTxnAlignedData set, a transaction that runs past a quarter hour ends with the energy register in
    transactionData, in a sample with the context Sample.Clock.
    """
    judge(bench, observe_quarter_hours, "stop-data-set", "interval-set", "stop-data")


def _drop_a_long_timer(bench: Bench) -> None:
    """A charger may wait for its old mark before it takes up a new interval, which only the usual marks allow for."""
    is_revised = bench.periods.short_aligned != OFFICIAL.short_aligned  # Or rehearsed.
    earlier = payloads.integer(key_value(bench, ALIGNED_INTERVAL)) if is_revised else None
    if earlier and (earlier > bench.periods.short_aligned or not bench.terms.rehearsal):
        prefer(bench, {ALIGNED_INTERVAL: 0})
        with suppress(Blocked):
            restart(bench)


def _keep_clear_of_a_mark(bench: Bench, interval: int) -> None:
    """A timer that merely runs from the change, or from the start after it, would seem aligned if that fell on one."""
    window = _window(bench)
    mark = mark_at_or_before(bench.now - _lag(bench) + timedelta(seconds=window + bench.periods.hold), interval)
    bench.watch(window, mark + _lag(bench))


def _window(bench: Bench) -> float:
    return min(bench.settings.clock_seconds, bench.periods.short_aligned * 0.45)


def _lag(bench: Bench) -> timedelta:
    """A rehearsal's marks lie so close that they must be taken by the charger's clock."""
    return clock_lag(bench) if bench.terms.rehearsal else timedelta()


def _others(bench: Bench) -> range:
    return connectors(bench)[1:]


def _marks_name(interval: int) -> Text:
    return _("At {time}, aligned values come at each mark and at no other time").of(time=seconds(interval))


def _check_while_charging(bench: Bench, silent: list[int], id: str, interval: int, quarters: int) -> None:
    """Some send aligned values only during a transaction."""
    for connector in silent:
        with bench.part(f"{id}-marks", _marks_name(interval)):
            end_transactions(bench)
            _keep_clear_of_a_mark(bench, interval)
            _check_marks(bench, start_charging(bench, connector), id, interval, quarters)


def _check_marks(
    bench: Bench, transaction: Transaction, id: str, interval: int, quarters: int, others: Sequence[int] = ()
) -> list[int]:
    """Watches so many consecutive quarter marks. A wrong first one is left out, since an old timer may run out.

    The `others` are idle. Gives those of them that sent nothing, where the transaction's connector did right.
    """
    quarter, since, own = bench.periods.short_aligned, bench.here, transaction.connector
    window, lag = _window(bench), _lag(bench)
    first = mark_at_or_before(since.at - lag + timedelta(seconds=min(window, bench.periods.hold / 2)), quarter) + lag
    marks = [first + timedelta(seconds=quarter * count) for count in range(1, quarters + 2)]

    def near(mark: datetime, connector: int) -> list[Message]:
        sent = aligned_messages(bench, connector, since.position)
        return [each for each in sent if abs((each.at - mark).total_seconds()) <= window]

    def due(mark: datetime) -> bool:
        return mark_at_or_before(mark - lag, interval) == mark - lag

    def check(connector: int, arrived: list[Message]) -> bool:
        on_time = [(mark - lag, each) for mark in wanted for each in near(mark, connector)]
        right = all(near(mark, connector) for mark in wanted) and {each for _mark, each in on_time} >= set(arrived)
        evidence = (since.position, *(each.position for each in arrived[:20]), bench.here.position)
        shown = printable([_clock(each.at) for each in arrived]) or _("None")
        if bench.features.connectors > 1:
            shown = _("Connector {connector}: {times}").of(connector=connector, times=shown)
        expected = _("Within {time} of {marks}").of(time=seconds(window), marks=[_clock(mark) for mark in wanted])
        bench.check(f"{id}-marks", _marks_name(interval), Seen(right, evidence, shown), Expectation(expected, bool))
        if on_time:
            _check_stamps(bench, on_time, interval)
        return right

    bench.watch(window, marks[0])
    watched = marks[:-1] if bool(near(marks[0], own)) == due(marks[0]) else marks[1:]
    last, wanted = watched[-1], [mark for mark in watched if due(mark)]
    bench.wait(lambda: due(last) and all(near(last, each) for each in (own, *others)), window, last)
    with bench.part(f"{id}-marks", _marks_name(interval)):
        require_running(transaction)
        begins = watched[0] - timedelta(seconds=window if watched[0] == marks[1] else quarter - window)
        arrivals = {
            connector: [each for each in aligned_messages(bench, connector, since.position) if each.at > begins]
            for connector in (own, *others)
        }
        is_right = check(own, arrivals[own])
        for connector in others:
            if arrivals[connector]:
                check(connector, arrivals[connector])
        return [connector for connector in others if is_right and not arrivals[connector]]
    return []


def _check_stamps(bench: Bench, on_time: list[tuple[datetime, Message]], interval: int) -> None:
    slack = lone_tolerance(bench, 0)
    wrong: list[tuple[int, Value]] = []
    for mark, message in on_time:
        for stamp in {each.at for each in message.samples if each.context == CLOCK}:
            if not stamp or not any(abs((mark - stamp).total_seconds() - back) <= slack for back in (0, interval)):
                wrong.append((message.position, format_timestamp(stamp) if stamp else _("Absent")))
    seen = offenders(sorted(wrong, key=str), (message.position for _mark, message in on_time))
    bench.check("stamps", _("Each is stamped with its mark or the one before"), seen, nothing(_("No other stamp")))


def _check_measurand(bench: Bench, connector: int, since: int) -> None:
    """Values that never came have failed their marks already."""
    if aligned := aligned_messages(bench, connector, since):
        sent = sorted({one.measurand for each in aligned for one in each.samples if one.context == CLOCK})
        seen = Seen(sent, tuple(each.position for each in aligned[:20]))
        bench.check("measurand", SENDS_ALL, seen, Expectation(ENERGY, lambda names: ENERGY in names))


def _check_stop_data(bench: Bench, transaction: Transaction, stop: Message | Missing) -> None:
    if isinstance(stop, Missing):
        raise Blocked(stop.reason, stop.evidence)
    samples = [each for each in stop.samples if each.value is not None or each.sent.get("format") == "SignedData"]
    seen = Seen(sorted({each.measurand for each in samples if each.context == CLOCK}) or None, (stop.position,))
    if samples and seen.value is None:
        contexts = printable(sorted({str(each.context) for each in samples}))
        seen = Seen(
            None, seen.evidence, _("Its samples have the context {value}, not Sample.Clock.").of(value=contexts)
        )
    aligned = ([each for each in group if each.context == CLOCK] for group in stop.readings)
    registers = [group for group in aligned if total(group, ENERGY) is not None]
    if registers and not any(is_true_register(transaction, stop, group) for group in registers):
        shown = _("{value} Wh, which is not between meterStart and meterStop")
        seen = Seen(
            None, (transaction.start.position, stop.position), shown.of(value=printable(total(registers[-1], ENERGY)))
        )
    bench.check("stop-data", IN_STOP, seen, Expectation(ENERGY, lambda names: ENERGY in names))


def _clock(moment: datetime) -> str:
    return f"{moment:%H:%M:%S}Z"
