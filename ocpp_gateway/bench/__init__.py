"""What a case may do, and its simulated and replayed forms."""
