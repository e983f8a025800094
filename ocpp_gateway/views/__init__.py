"""The pages of the charger scheme."""
