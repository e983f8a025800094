"""The charger's own time of day, which the central system sets (4.2, 4.6)."""

from datetime import UTC, datetime, timedelta

from ocpp_gateway.simulator.firmware.part import Part, Refusal

# A smaller difference is the network's delay, and following it would make time step backwards.
_WORTH_SETTING = timedelta(seconds=2)


def parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.upper())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise Refusal("PropertyConstraintViolation", "Not a date and time") from None


class Clock(Part):
    offset = timedelta()

    def read(self) -> datetime:
        return self.charger.now + self.offset

    def set(self, text: object) -> None:
        try:
            told = parse_time(str(text))
        except Refusal:
            return
        if 2000 <= told.year < 3000 and abs(told - self.read()) > _WORTH_SETTING:
            self.offset = told - self.charger.now

    def stamp(self, moment: datetime | None = None) -> str:
        return self.write((moment or self.read()).astimezone(UTC))

    def write(self, moment: datetime) -> str:
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
