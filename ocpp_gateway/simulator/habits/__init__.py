"""Ways for the charger to be different, and still right. Each module adds its entries to the catalogue."""

from ocpp_gateway.simulator.habits import charging, configuration, limits, messages, metering, restarts  # noqa: F401
from ocpp_gateway.simulator.variation import HABITS

__all__ = ["HABITS"]
