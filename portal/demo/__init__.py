"""`gridcert demo`. Every result comes from the judging code, through the running services."""
