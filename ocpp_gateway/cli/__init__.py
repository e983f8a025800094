"""The charger scheme's commands."""
