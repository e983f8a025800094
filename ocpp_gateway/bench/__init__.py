"""What a case may do to a charger, and how it is played live, simulated and replayed."""
