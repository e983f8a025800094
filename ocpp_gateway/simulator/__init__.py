"""A charger as a state machine, written apart from the judge."""
