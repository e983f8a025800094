"""What Route B contributes to a signed record."""
