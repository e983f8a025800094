"""The installed charging profiles, and which of them prevails (3.13, 5.5, 5.16)."""

from datetime import datetime, timedelta
from decimal import Decimal

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.schedule import CAP, DEFAULT, TRANSACTION, Profile

UNIT_NAMES = {"A": "Current", "W": "Power"}


class Profiles(Part):
    def install(self) -> None:
        self.installed: list[Profile] = []

    def set_charging_profile(self, request: Payload) -> Payload:
        fields = request["csChargingProfiles"]
        profile = Profile.read(request["connectorId"], fields)
        if not (self.is_supported(profile) and self.is_in_place(profile, fields.get("transactionId"))):
            return status("Rejected")
        if len(self.kept_beside(profile)) >= self.part(Configuration).number("MaxChargingProfilesInstalled"):
            return status("Rejected")
        self.add(profile)
        return status("Accepted")

    def is_supported(self, profile: Profile) -> bool:
        configuration = self.part(Configuration)
        return (
            profile.is_well_formed
            and 0 <= profile.level <= configuration.number("ChargeProfileMaxStackLevel")
            and len(profile.periods) <= configuration.number("ChargingScheduleMaxPeriods")
            and self.allows_unit(profile.unit)
        )

    def allows_unit(self, unit: str) -> bool:
        return UNIT_NAMES[unit] in self.part(Configuration).items("ChargingScheduleAllowedChargingRateUnit")

    def is_in_place(self, profile: Profile, transaction_id: int | None) -> bool:
        connector = self.charger.connectors.get(profile.connector_id)
        if profile.purpose == TRANSACTION:
            return bool(connector and connector.transaction and transaction_id in (None, connector.transaction.id))
        return profile.connector_id == 0 or (profile.purpose == DEFAULT and connector is not None)

    def suits_remote_start(self, fields: Payload) -> bool:
        profile = Profile.read(1, fields)
        return profile.purpose == TRANSACTION and "transactionId" not in fields and self.is_supported(profile)

    def kept_beside(self, new: Profile) -> list[Profile]:
        place = (new.connector_id, new.purpose, new.level)
        return [
            old for old in self.installed if old.id != new.id and (old.connector_id, old.purpose, old.level) != place
        ]

    def add(self, profile: Profile) -> None:
        self.installed = [*self.kept_beside(profile), profile]

    def transaction_started(self, connector: Connector, permit: Permit) -> None:
        if permit.profile:
            self.add(Profile.read(connector.id, permit.profile))

    def transaction_ended(self, connector: Connector) -> None:
        ended = (connector.id, TRANSACTION)
        self.installed = [each for each in self.installed if (each.connector_id, each.purpose) != ended]

    def clear_charging_profile(self, request: Payload) -> Payload:
        cleared = [profile for profile in self.installed if self.matches(profile, request)]
        self.remove(cleared)
        return status("Accepted" if cleared else "Unknown")

    def matches(self, profile: Profile, request: Payload) -> bool:
        if "id" in request:
            return bool(profile.id == request["id"])
        own = {
            "connectorId": profile.connector_id,
            "chargingProfilePurpose": profile.purpose,
            "stackLevel": profile.level,
        }
        return all(own[name] == value for name, value in request.items())

    def remove(self, profiles: list[Profile]) -> None:
        self.installed = [each for each in self.installed if each not in profiles]

    def connector_limit(self, connector: Connector, moment: datetime) -> Decimal | None:
        """In amperes. A TxProfile overrules the defaults, and a connector's default that of the whole charger."""
        for purpose, connector_id in self.precedence(connector):
            if (limit := self.prevailing(purpose, connector_id, moment, self.charging_since(connector))) is not None:
                return limit
        return None

    def precedence(self, connector: Connector) -> list[tuple[str, int]]:
        return [(TRANSACTION, connector.id), (DEFAULT, connector.id), (DEFAULT, 0)]

    def cap(self, moment: datetime) -> Decimal | None:
        """In amperes, for all connectors together."""
        return self.prevailing(CAP, 0, moment, self.charging_since(*self.charger.connectors.values()))

    def prevailing(self, purpose: str, connector_id: int, moment: datetime, since: datetime) -> Decimal | None:
        stack = [each for each in self.installed if (each.purpose, each.connector_id) == (purpose, connector_id)]
        for profile in self.ranked(stack):
            if (limit := profile.limit_at(moment, since)) is not None:
                return self.amps(limit, profile.unit)
        return None

    def ranked(self, stack: list[Profile]) -> list[Profile]:
        return sorted(stack, key=lambda profile: profile.level, reverse=True)

    def amps(self, limit: Decimal, unit: str) -> Decimal:
        return limit if unit == "A" else limit / self.hardware.watts_per_amp

    def charging_since(self, *connectors: Connector) -> datetime:
        starts = [each.transaction.started for each in connectors if each.transaction]
        return min(starts, default=self.part(Clock).read())

    def next_change(self, moment: datetime) -> timedelta | None:
        origins = {self.charging_since(each) for each in self.charger.connectors.values()}
        waits = (profile.next_change(moment, since) for profile in self.installed for since in origins)
        return min((wait for wait in waits if wait), default=None)
