"""Measuring how often something arrives."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from statistics import fmean

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Mark, Seen, seconds, true

POSTPONEMENTS = 3  # How often other traffic may put off a message that is sent only after a silence.
CROSSING = timedelta(seconds=0.5)  # Traffic so close before a message came too late to put it off.


@dataclass(frozen=True)
class Series:
    what: Text | str
    marks: Callable[[int], Sequence[Mark]]  # Those after a position.
    after_silence: bool = False  # Whether other traffic may restart its timer.


def tolerance(bench: Bench, period: float) -> float:
    return max(period * bench.settings.period_percent / 100, bench.settings.period_seconds)


def lone_tolerance(bench: Bench, period: float) -> float:
    """For a gap that no mean backs up. A rehearsal's periods are so short that the usual seconds would pass any."""
    least = min(bench.settings.period_seconds, bench.periods.tightest or bench.settings.period_seconds)
    return max(period * bench.settings.period_percent / 100, least)


def heartbeats(bench: Bench) -> Series:
    return Series("Heartbeat", lambda since: [Mark(m.position, m.at) for m in bench.received("Heartbeat", since)], True)


def pings(bench: Bench) -> Series:
    return Series("ping", lambda since: [mark for mark in bench.known.pings if mark.position > since], True)


def measure(bench: Bench, series: Series, period: int, gaps: int, *, since: int, earlier: int = 0) -> Seen:
    """Whether it comes at this period. The timer that was running, for up to `earlier` seconds, may first run out."""
    slack, began = tolerance(bench, period), bench.now
    evidence = [since]
    measured: list[float] = []
    for count in range(1, gaps + 3):
        within = 2 * period + slack + (max(earlier - bench.elapsed(began), 0) if count <= 2 else 0)
        if not _await_next(bench, series, since, count, within):
            _rule_out_our_delay(bench, since, period + slack)
            return bench.missing(series.what, evidence[-1], within).seen.resting_on(*evidence)
        marks = series.marks(since)[:count]
        evidence.append(marks[-1].position)
        measured = [_gap(bench, series, *pair, period) for pair in pairwise(marks)]
        if measured and abs(measured[0] - period) > period * bench.settings.period_percent / 100:
            del measured[0]  # The first gap after a change.
        if len(measured) >= gaps or any(abs(gap - period) > slack for gap in measured):
            break
    even = all(abs(gap - period) <= slack for gap in measured)
    true_on_average = abs(fmean(measured) - period) <= period * bench.settings.period_percent / 100
    if not (even and true_on_average):
        _rule_out_our_delay(bench, since, max(slack / 2, *(abs(gap - period) - slack for gap in measured)))
    if measured[-1] > period + slack:
        bench.doubt_delay(evidence[-2], evidence[-1])
    return Seen(even and true_on_average, tuple(evidence), _("Gaps: {times}").of(times=seconds(*measured)))


def check_period(bench: Bench, id: str, name: Text, period: int, seen: Seen) -> bool:
    shown = _("Every {time}, each gap within {slack} and their mean within {percent}%")
    shown = shown.of(
        time=seconds(period), slack=seconds(tolerance(bench, period)), percent=bench.settings.period_percent
    )
    return bench.check(id, name, seen, true(shown))


def _rule_out_our_delay(bench: Bench, since: int, enough: float) -> None:
    """A charger sends nothing while it waits for an answer, so one of ours that is late enough explains a bad gap."""
    for call, delay in bench.known.answers_slower_than(enough, since):
        raise bench.late_answer(call, delay)


def _await_next(bench: Bench, series: Series, since: int, count: int, within: float) -> bool:
    start = bench.now
    for _attempt in range(POSTPONEMENTS if series.after_silence else 1):
        if bench.wait(lambda: len(series.marks(since)) >= count, within, start):
            return True
        last = bench.known.traffic[-1].at
        if (last - start).total_seconds() < 1:
            break
        start = last
    return False


def _gap(bench: Bench, series: Series, earlier: Mark, later: Mark, period: int) -> float:
    """A timer that traffic restarts runs from the last of it. On a busy link, some earlier frame would fit any gap."""
    starts, known = [earlier], bench.known
    for traffic in (known.traffic, known.heard, known.pings) if series.after_silence else ():
        count = bisect_right(traffic, later.at - CROSSING, key=lambda mark: mark.at)
        starts += [last for last in traffic[max(count - 1, 0) : count] if last.position > earlier.position]
    return min(((later.at - start.at).total_seconds() for start in starts), key=lambda gap: abs(gap - period))
