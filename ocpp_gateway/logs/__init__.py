"""Reading the OCPP in other programs' logs and in captures, and judging no more than they can show."""
