"""The charger plans, by id."""

from ocpp_gateway.plans import pea_volta, wallbox
from ocpp_gateway.plans.model import Plan

PLANS: dict[str, Plan] = {plan.id: plan for plan in (pea_volta.PLAN, wallbox.PLAN)}
