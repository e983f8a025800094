"""The charger plans and their cases."""
