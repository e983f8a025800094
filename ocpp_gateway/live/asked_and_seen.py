"""Charts of a limit or a period: what the lab asked for, against what it saw. They illustrate, and decide nothing."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from certification.text import Text, _
from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.live.chart import HEIGHT, WIDTH
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import IN, Entry, Kind
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, HEARTBEAT, PING, SAMPLE_INTERVAL
from ocpp_gateway.protocol.payloads import decimal, integer
from ocpp_gateway.protocol.profiles import charger_limits, connector_limits
from ocpp_gateway.protocol.samples import CURRENT, OFFERED_CURRENT, OFFERED_POWER, POWER, sample_groups, total

Points = list[tuple[datetime, float | None]]  # None breaks the line.

_CONNECTOR = 1
_PLAUSIBLE = 10**9
_MOST_NAMED = 3
_FEWEST_BEATS = 3  # Cited messages of one kind, for a case to be about their period.
_OFFERED, _DRAWN, _PILOT = _("Offered"), _("Drawn"), _("On the pilot")
_MEASURANDS = {
    OFFERED_CURRENT: ("A", _OFFERED),
    CURRENT: ("A", _DRAWN),
    OFFERED_POWER: ("W", _OFFERED),
    POWER: ("W", _DRAWN),
}


@dataclass(frozen=True)
class Series:
    label: Text
    path: str  # Of an SVG.


@dataclass(frozen=True)
class CaseChart:
    title: Text
    high: str
    start: datetime
    end: datetime
    series: list[Series]  # What was asked comes first.
    box: str = f"0 0 {WIDTH} {HEIGHT}"


@dataclass(frozen=True)
class _Beat:
    position: int
    at: datetime
    gap: float | None
    asked: int | None


class AskedAndSeen:
    def __init__(self, cited: set[int]) -> None:
        self._cited = cited
        self._limits: dict[str, Points] = {"A": [], "W": []}
        self._levels: dict[tuple[str, Text], Points] = defaultdict(list)
        self._beats: dict[str, list[_Beat]] = defaultdict(list)  # By the key that sets their period.
        self._last_beat: dict[str, tuple[datetime, object]] = {}

    def add(self, entry: Entry, inspector: Inspector, *, is_within: bool) -> None:
        """After the inspector has applied it."""
        call = entry.frame if entry.kind is IN and isinstance(entry.frame, Call) else None
        if call and integer(call.payload.get("connectorId")) not in (None, _CONNECTOR):
            return
        if is_within:
            self._add_limit(entry, inspector)
            self._add_levels(entry, call)
        if key := _period_key(entry, call):
            self._add_beat(entry, key, inspector)

    def charts(self) -> list[CaseChart]:
        found = []
        for unit, limits in self._limits.items():
            seen = {label: points for (its_unit, label), points in self._levels.items() if its_unit == unit}
            if seen and any(value is not None for _at, value in limits):
                found.append(_chart(_("The limit at connector 1"), unit, limits, seen))
        for key, beats in self._beats.items():
            cited = [each.position for each in beats if each.position in self._cited]
            shown = [each for each in beats if len(cited) >= _FEWEST_BEATS and cited[0] <= each.position <= cited[-1]]
            if any(each.gap is not None and each.asked for each in shown):
                asked: Points = [(each.at, each.asked) for each in shown]
                gaps: Points = [(each.at, each.gap) for each in shown]
                found.append(_chart(_("The period of {key}").of(key=key), "s", asked, {_("Between arrivals"): gaps}))
        return found

    def _add_limit(self, entry: Entry, inspector: Inspector) -> None:
        """Where OCPP allows several readings of the profiles, the most generous."""
        limits = inspector.meters.limits
        started = limits.outlets[_CONNECTOR].started if _CONNECTOR in limits.outlets else entry.at
        bounds = (
            connector_limits(limits.profiles, _CONNECTOR, entry.at, started),
            charger_limits(limits.profiles, entry.at, started),
        )
        for unit, points in self._limits.items():
            values = [
                [each.value for each in bound if each.unit == unit and each.value is not None] for bound in bounds
            ]
            points.append((entry.at, min((max(each) for each in values if each), default=None)))

    def _add_levels(self, entry: Entry, call: Call | None) -> None:
        readings = []
        if call and call.action == "MeterValues":
            readings = [
                (name, total(group, each))
                for group in sample_groups(call.payload)[-1:]
                for each, name in _MEASURANDS.items()
            ]
        elif event_of(entry) == Event.RIG_REPLY:
            readings = [(("A", _PILOT), decimal(entry.details["body"].get("wallbox_advertised_max_current_amps")))]
        for name, value in readings:
            if value is not None and 0 <= value < _PLAUSIBLE:
                self._levels[name].append((entry.at, float(value)))

    def _add_beat(self, entry: Entry, key: str, inspector: Inspector) -> None:
        state = inspector.state
        asked = integer(state.setting(key)) or (state.interval if key == HEARTBEAT else None)
        transaction = state.open_transaction(_CONNECTOR) if key == SAMPLE_INTERVAL else None
        # A gap says nothing across a change of the period, the link or the transaction.
        setting = asked, state.link_changed, transaction and transaction.position
        last_at, last_setting = self._last_beat.get(key, (entry.at, None))
        gap = (entry.at - last_at).total_seconds() if setting == last_setting else None
        self._beats[key].append(
            _Beat(entry.position, entry.at, gap, asked if asked and 0 < asked < _PLAUSIBLE else None)
        )
        self._last_beat[key] = entry.at, setting


def _period_key(entry: Entry, call: Call | None) -> str | None:
    if entry.kind is Kind.PING and entry.details.get("dir") == "in":
        return PING
    if call and call.action == "MeterValues":
        contexts = {sample.context for group in sample_groups(call.payload) for sample in group}
        if "Sample.Clock" in contexts:
            return ALIGNED_INTERVAL
        return SAMPLE_INTERVAL if "Sample.Periodic" in contexts else None
    return HEARTBEAT if call and call.action == "Heartbeat" else None


def _chart(title: Text, unit: str, asked: Points, seen: dict[Text, Points]) -> CaseChart:
    every = [point for points in (asked, *seen.values()) for point in points]
    start, end = min(at for at, _value in every), max(at for at, _value in every)
    high, seconds = max(value or 0 for _at, value in every) or 1, (end - start).total_seconds() or 1

    def x(at: datetime) -> str:
        return f"{(at - start).total_seconds() / seconds * WIDTH:.1f}"

    def y(value: float) -> str:
        return f"{(high - value) / high * HEIGHT:.1f}"

    steps, before = [], None
    for index, (at, value) in enumerate(asked, 1):  # What was asked holds until it changes.
        if before is not None and (value != before or index == len(asked)):
            steps.append(f"H{x(at)}")
        if value is not None and value != before:
            steps.append(f"M{x(at)},{y(value)}" if before is None else f"V{y(value)}")
        before = value
    dots = {
        label: "".join(f"M{x(at)},{y(value)}h0" for at, value in points if value is not None)
        for label, points in seen.items()
    }
    values = list(dict.fromkeys(_figure(value, unit) for _at, value in asked if value is not None))
    legend = _("Asked: {values}").of(values=values[:_MOST_NAMED] + ["…"] * (len(values) > _MOST_NAMED))
    series = [Series(legend, "".join(steps)), *(Series(label, path) for label, path in dots.items())]
    return CaseChart(title, _figure(high, unit), start, end, series)


def _figure(value: float, unit: str) -> str:
    return f"{value:.1f}".removesuffix(".0") + f" {unit}"
