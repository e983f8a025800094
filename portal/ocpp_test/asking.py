"""Asking the charger, before the run, for what the user has not declared."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ocpp_gateway.bench.terms import MOST_CONNECTORS, Terms
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Charger
from ocpp_gateway.plans.ocpp16.declaration import guessed_from
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.frames import CallResult, Payload
from ocpp_gateway.protocol.journal import IN
from portal.ocpp_test.declaring import FEATURES
from portal.ocpp_test.options import Options
from portal.ocpp_test.terminal import Terminal

POLL_SECONDS = 0.25
_SWITCHES = [name for name, each in FEATURES.items() if isinstance(each.default, bool) and name != "time_of_use"]


def completed(terms: Terms, options: Options, charger: Charger, terminal: Terminal) -> Terms:
    found: dict[str, Any] = {}
    if "connectors" not in options.declared:
        found["connectors"] = _connectors(terms, charger)
        if found["connectors"] > 1:
            terminal.say(f"It has {found['connectors']} connectors. Give --connectors if that is wrong.")
    if options.plan.by_profile:
        read = {name: has for name, has in _features(terms, options, charger).items() if name not in options.declared}
        assumed = {name: getattr(terms.features, name) for name in _SWITCHES if name not in {*read, *options.declared}}
        for heading, features in (("Read from the charger", read), ("Assumed", assumed)):
            if features:
                terminal.say(f"{heading}: {_listed(features)}.")
        if read or assumed:
            terminal.say("Give flags or --declare FILE for any that is wrong; --help lists them.")
        found |= read
    return replace(terms, features=replace(terms.features, **found))


def within(seconds: float | None, condition: Callable[[], bool]) -> bool:
    began = time.monotonic()
    while not condition():
        if seconds is not None and time.monotonic() > began + seconds:
            return False
        time.sleep(POLL_SECONDS)
    return True


def _connectors(terms: Terms, charger: Charger) -> int:
    """Those that report a status. NumberOfConnectors says how many to wait for, and a case may still find it wrong."""

    def reported() -> int:
        return max((number for number in current_state(charger).connectors if number <= MOST_CONNECTORS), default=0)

    key = "NumberOfConnectors"
    _ask(terms, charger, "GetConfiguration", key=[key])
    claimed = min(max(payloads.integer(current_state(charger).setting(key)) or 1, 1), MOST_CONNECTORS)
    within(terms.settings.status_wait, lambda: max(reported(), 1) >= claimed)
    return reported() or claimed


def _features(terms: Terms, options: Options, charger: Charger) -> dict[str, bool]:
    """What it does not answer stays assumed, so that silence skips no case."""
    keys = {each.key.casefold(): each.value for each in payloads.settings(_ask(terms, charger, "GetConfiguration"))}
    found = guessed_from(keys) if keys else {}
    if not (terms.features.dc or "fixed_cable" in options.declared) and (
        status := _ask(terms, charger, "UnlockConnector", connectorId=1).get("status")
    ):
        found["fixed_cable"] = status == "NotSupported"
    return found


def _ask(terms: Terms, charger: Charger, action: str, **payload: Any) -> Payload:
    """Empty unless it answers with a result."""
    timeout = terms.settings.call_timeout
    command = store.append_command(charger, action, payload, by="ocpp_test", timeout=timeout)
    within(timeout, lambda: not ((state := current_state(charger)).queued or state.outstanding))
    frames = (entry.frame for entry in store.entries(charger, command.position) if entry.kind is IN)
    return next((it.payload for it in frames if isinstance(it, CallResult) and it.id == command.details["id"]), {})


def _listed(features: Mapping[str, bool]) -> str:
    names = (name for name in _SWITCHES if name in features)
    return ", ".join("no " * (not features[name]) + name.replace("_", " ").replace("dc", "DC output") for name in names)
