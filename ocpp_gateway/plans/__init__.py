"""The charger plans: their cases, the steps that these share, and how a run is played and judged again."""

# For those who need not load the cases. `registry.PLANS` has the same.
PLAN_IDS = ("pea-volta", "wallbox", "ocpp16")
