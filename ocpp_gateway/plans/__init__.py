"""The two charger plans: their cases, the steps that these share, and how a run is played and judged again."""
