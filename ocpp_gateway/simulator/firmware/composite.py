"""The schedule that results from all profiles and the hardware's own rating (5.7)."""

from datetime import datetime, timedelta
from decimal import Decimal
from math import ceil

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.statuses import Statuses

_MOST_CHANGES = 1000  # A recurring profile never runs out of them.


class Composite(Part):
    def get_composite_schedule(self, request: Payload) -> Payload:
        profiles, connector_id, duration = self.part(Profiles), request["connectorId"], request["duration"]
        unit = self.unit(request)
        if connector_id not in self.part(Statuses).ids or duration < 0 or not profiles.allows_unit(unit):
            return status("Rejected")
        start = self.part(Clock).read()
        periods, duration = self.periods(connector_id, start, duration, unit)
        return {
            "status": "Accepted",
            "connectorId": connector_id,
            "scheduleStart": self.part(Clock).stamp(start),
            "chargingSchedule": {"duration": duration, "chargingRateUnit": unit, "chargingSchedulePeriod": periods},
        }

    def unit(self, request: Payload) -> str:
        own, other = ("W", "A") if self.hardware.dc else ("A", "W")
        return request.get("chargingRateUnit") or (own if self.part(Profiles).allows_unit(own) else other)

    def periods(self, connector_id: int, start: datetime, duration: int, unit: str) -> tuple[list[Payload], int]:
        """Also gives the seconds that they cover, which is less than was asked if there are too many."""
        periods: list[Payload] = []
        second = 0
        for _change in range(_MOST_CHANGES):
            moment = start + timedelta(seconds=second)
            period = self.period(second, self.amps(connector_id, moment), unit)
            if not periods or periods[-1]["limit"] != period["limit"]:
                periods.append(period)
            wait = self.part(Profiles).next_change(moment)
            if wait is None or (second := second + ceil(wait.total_seconds())) >= duration:
                return periods, duration
        return periods, second

    def period(self, second: int, amps: Decimal, unit: str) -> Payload:
        limit = amps if unit == "A" else round(amps * self.hardware.watts_per_amp, 3)
        # JSON has only floats, and one decimal survives the trip exactly.
        period = {"startPeriod": second, "limit": int(limit * 10) / 10}
        return period if self.hardware.dc else {**period, "numberPhases": self.hardware.phases}

    def amps(self, connector_id: int, moment: datetime) -> Decimal:
        output = self.part(Output)
        connectors = [each for each in self.charger.connectors.values() if connector_id in (0, each.id)]
        wanted = sum((output.allowed(each, moment) for each in connectors), Decimal(0))
        cap = self.part(Profiles).cap(moment)
        return wanted if cap is None else min(wanted, cap)
