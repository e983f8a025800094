"""Ways for the charger to be wrong, one each. Each module adds its entries to the catalogue."""

from ocpp_gateway.simulator.faults import (  # noqa: F401
    boot,
    configuration,
    hollow,
    limits,
    metering,
    periods,
    requests,
    resets,
    starting,
    statuses,
    stopping,
    syntax,
)
from ocpp_gateway.simulator.variation import FAULTS

__all__ = ["FAULTS"]
