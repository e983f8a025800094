"""Ways for the charger to be different, and still right. Each module adds its entries to the catalogue."""

from ocpp_gateway.simulator.habits import (  # noqa: F401
    authorisation,
    charging,
    configuration,
    limits,
    messages,
    metering,
    reservations,
    restarts,
    security,
    updates,
)
from ocpp_gateway.simulator.variation import HABITS

__all__ = ["HABITS"]
