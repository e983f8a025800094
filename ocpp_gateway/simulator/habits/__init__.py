"""Ways for the charger to be different, and still right."""

from ocpp_gateway.simulator.variation import Variation

HABITS: dict[str, Variation] = {}
