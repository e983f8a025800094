"""The charger scheme's part of the API."""

from ocpp_gateway.api import chargers, runs

ROUTERS = [chargers.router, runs.router]
