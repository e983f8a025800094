"""What each connector offers, and what the car takes of it."""

from datetime import datetime
from decimal import Decimal

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.connector import NOTHING, Connector
from ocpp_gateway.simulator.firmware.part import Part
from ocpp_gateway.simulator.firmware.profiles import Profiles


class Output(Part):
    step_amps = Decimal("0.1")

    def settle(self) -> None:
        moment = self.part(Clock).read()
        live = [each for each in self.charger.connectors.values() if self.is_live(each)]
        offers = self.share(live, moment) if live else {}
        for connector in self.charger.connectors.values():
            self.offer(connector, offers.get(connector, NOTHING))
        self.cancel("limit")
        if live and self.part(Profiles).installed and (wait := self.part(Profiles).next_change(moment)):
            self.after(min(wait.total_seconds(), 86400), lambda: None, "limit")

    def is_live(self, connector: Connector) -> bool:
        transaction = connector.transaction
        return bool(self.charger.running and transaction and transaction.authorised)

    def rating(self) -> Decimal:
        return self.hardware.highest_amps

    def allowed(self, connector: Connector, moment: datetime) -> Decimal:
        limit = self.part(Profiles).connector_limit(connector, moment)
        return self.rating() if limit is None else min(limit, self.rating())

    def share(self, live: list[Connector], moment: datetime) -> dict[Connector, Decimal]:
        """Splits the cap evenly. What one connector cannot use goes to the other."""
        allowed = {connector: self.allowed(connector, moment) for connector in live}
        left = self.part(Profiles).cap(moment)
        offers: dict[Connector, Decimal] = {}
        for connector in sorted(live, key=allowed.__getitem__):
            fair = allowed[connector] if left is None else min(allowed[connector], left / (len(live) - len(offers)))
            offers[connector] = self.signalled(fair)
            left = None if left is None else left - offers[connector]
        return offers

    def signalled(self, amps: Decimal) -> Decimal:
        return amps // self.step_amps * self.step_amps if amps >= self.hardware.lowest_amps else NOTHING

    def offer(self, connector: Connector, amps: Decimal) -> None:
        connector.offered_amps = amps
        connector.drawn_amps = self.drawn(amps) if connector.ev_state == "C" else NOTHING

    def drawn(self, offered: Decimal) -> Decimal:
        return offered
