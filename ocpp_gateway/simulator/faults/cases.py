"""Cases that rest on the same ability, so that a charger without it fails them together."""

DEFAULT_PROFILES = "PEA-26 PEA-27 D.2 D.3 D.4 D.6 E.7 E.11"
TX_PROFILES = "D.1 D.3 E.4 E.5 E.6"
LIMITS = f"{DEFAULT_PROFILES} {TX_PROFILES} C.1 D.5"
COMPOSITES = f"{LIMITS} C.3 E.10"
TRIGGERS = "A.1 A.5 B.1"
RETRIES = "PEA-11 PEA-17 PEA-18"
REMOTE_STARTS = "PEA-05 PEA-08 PEA-22 C.1 E.1 E.2 E.3"
