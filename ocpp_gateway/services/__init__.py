"""The state changes of the charger scheme."""
