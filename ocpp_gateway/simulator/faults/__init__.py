"""Ways for the charger to be wrong, one each. Each module adds its entries to the catalogue."""

from ocpp_gateway.simulator.faults import (  # noqa: F401
    authorisation,
    boot,
    configuration,
    hollow,
    limits,
    locks,
    metering,
    offline,
    periods,
    requests,
    reservations,
    resets,
    security,
    starting,
    statuses,
    stopping,
    syntax,
    updates,
)
from ocpp_gateway.simulator.variation import FAULTS

__all__ = ["FAULTS"]
