"""The variables that the code asks for as it starts, and the settings that a lab stores."""

import os
import runpy
from contextlib import suppress
from dataclasses import asdict
from unittest import mock

from certification.console import UnusableInput
from certification.network.proxies import trusted_proxies
from ocpp_gateway.bench.terms import LabSettings as ChargerSettings
from ocpp_gateway.cli.simulate_charger import PASSWORD_VARIABLE
from ocpp_gateway.credentials import endpoint_url
from ocpp_gateway.transport import untrusted
from ocpp_gateway.transport.limits import Waits
from portal import health, settings
from routeb.judging.terms import Policy
from routeb.settings import LabSettings as MeterSettings


def lines():
    yield from (f"variable {name}" for name in variables())
    groups = {"chargers": ChargerSettings(), "route-b": MeterSettings(), "route-b.policy": Policy()}
    for group, defaults in groups.items():
        yield from (f"setting {group}.{name} defaults to {value!r}" for name, value in asdict(defaults).items())


def variables():
    asked, look_up = {PASSWORD_VARIABLE}, type(os.environ).__getitem__

    def noting(environment, name):
        asked.add(name)
        return look_up(environment, name)

    with mock.patch.object(type(os.environ), "__getitem__", noting):
        runpy.run_path(settings.__file__)
        trusted_proxies(), Waits.from_environment(), endpoint_url(), endpoint_url(secure=True), untrusted.chosen_port()
        with suppress(UnusableInput):
            health.main([])
    return {name for name in asked if name.startswith("GRIDCERT_") or name.endswith("_URL")}
