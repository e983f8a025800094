"""The forms of the charger scheme."""
