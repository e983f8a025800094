"""The latest power and energy, laid out for an SVG."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import Q

from certification.text import Text, _
from ocpp_gateway.live.search import Holds, newest
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.payloads import integer
from ocpp_gateway.protocol.samples import ENERGY, POWER, sample_groups, total

MESSAGES = 120
SPAN = 20_000
MOST_CONNECTORS = 4
WIDTH, HEIGHT = 1000, 100

_LARGEST_FRAME = 32 * 1024
_PLAUSIBLE = 10**12
_TITLES = {POWER: (_("Power"), "kW"), ENERGY: (_("Energy register"), "kWh")}

Readings = dict[int, list[tuple[datetime, Decimal]]]


@dataclass(frozen=True)
class Curve:
    connector: int
    points: str
    latest: str


@dataclass(frozen=True)
class Chart:
    title: Text
    unit: str
    low: str
    high: str
    start: datetime
    end: datetime
    curves: list[Curve]


def charts(charger: Charger, head: int) -> list[Chart]:
    """Drawn by time of arrival, since a charger's own clock may be wrong."""
    wanted = Q(kind=Kind.IN) & Q(Holds("data", '"MeterValues"'))
    readings: dict[str, Readings] = {POWER: {}, ENERGY: {}}
    for excerpt in reversed(newest(charger, head - SPAN, head, wanted, MESSAGES, _LARGEST_FRAME)):
        call = excerpt.entry.frame
        connector = integer(call.payload.get("connectorId")) if isinstance(call, Call) else None
        if not isinstance(call, Call) or call.action != "MeterValues" or connector is None:
            continue
        for group in sample_groups(call.payload):
            for measurand, by_connector in readings.items():
                value = total(group, measurand)
                if value is not None and abs(value) < _PLAUSIBLE:
                    by_connector.setdefault(connector, []).append((excerpt.entry.at, value))
    return [_chart(measurand, by_connector) for measurand, by_connector in readings.items() if by_connector]


def _chart(measurand: str, readings: Readings) -> Chart:
    shown = dict(sorted(readings.items())[:MOST_CONNECTORS])
    times, values = zip(*(reading for series in shown.values() for reading in series), strict=True)
    start, end = min(times), max(times)
    low = min(*values, Decimal(0)) if measurand == POWER else min(values)
    high = max(*values, low + 10)
    seconds = (end - start).total_seconds() or 1

    def point(at: datetime, value: Decimal) -> str:
        return f"{(at - start).total_seconds() / seconds * WIDTH:.1f},{(high - value) / (high - low) * HEIGHT:.1f}"

    curves = [
        # The last point twice, so that a single reading is a dot.
        Curve(connector, " ".join(point(*reading) for reading in (*series, series[-1])), _in_kilos(series[-1][1]))
        for connector, series in shown.items()
    ]
    return Chart(*_TITLES[measurand], _in_kilos(low), _in_kilos(high), start, end, curves)


def _in_kilos(value: Decimal) -> str:
    return f"{value / 1000:,.2f}"
