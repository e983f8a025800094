"""Ways for the charger to be wrong, one each."""

from ocpp_gateway.simulator.variation import Variation

FAULTS: dict[str, Variation] = {}
