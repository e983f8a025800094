"""The EV rig's API: the car, the cards, the buttons and the mains switch around the charger."""

from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.display import Display
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.lock import Lock
from ocpp_gateway.simulator.firmware.part import Part, Payload
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.hardware import CARDS, SECOND_CARD

_PILOT_VOLTS = {"A": 12.0, "B": 9.0, "C": 6.0, "E": 0.0}


@dataclass(frozen=True)
class RigReply:
    status: int
    body: Payload


class RigRefusal(Exception):
    def __init__(self, reason: str, status: int = HTTPStatus.BAD_REQUEST) -> None:
        super().__init__(reason)
        self.reply = RigReply(int(status), {"error": reason})


def is_websocket_url(url: object) -> bool:
    try:
        parts = urlsplit(url) if isinstance(url, str) else None
        return bool(parts and parts.scheme in ("ws", "wss") and parts.hostname and parts.port != 0)
    except ValueError:
        return False


class Rig(Part):
    def serve(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        routes = {
            "/api/set_state": ("POST", self.set_state),
            "/api/status": ("GET", self.status),
            "/api/action": ("POST", self.action),
            "/api/display": ("GET", self.display),
        }
        try:
            if path not in routes:
                raise RigRefusal("no such route", HTTPStatus.NOT_FOUND)
            allowed, route = routes[path]
            if method != allowed:
                raise RigRefusal(f"use {allowed}", HTTPStatus.METHOD_NOT_ALLOWED)
            return RigReply(200, route(self._connector(fields), fields))
        except RigRefusal as refusal:
            return refusal.reply

    def settle(self, connector: Connector) -> None:
        """Nobody touches the cable unless the API says so."""

    def set_state(self, connector: Connector, fields: Mapping[str, Any]) -> Payload:
        self.move_cable(connector, _one_of(fields, "state", list(_PILOT_VOLTS)))
        return {"ev_state": connector.ev_state}

    def move_cable(self, connector: Connector, state: str) -> None:
        if state != connector.ev_state:
            connector.ev_state = state
            self.part(Transactions).cable_changed(connector)

    def status(self, connector: Connector, fields: Mapping[str, Any]) -> Payload:
        # On DC the pilot only asks for digital communication, by a duty cycle of 5%.
        amps = connector.offered_amps if connector.plugged and not self.hardware.dc else 0
        duty = 0.05 if self.hardware.dc and connector.plugged else round(float(amps) / 60, 4) or 1.0
        return {
            "connector": connector.id,
            "ev_state": connector.ev_state,
            "wallbox_advertised_max_current_amps": float(amps),
            "cp_duty_cycle": duty,
            "cp_voltage_v": _PILOT_VOLTS[connector.ev_state] if self.charger.supplied else 0.0,
            "pp_voltage_v": 1.5 if connector.plugged else 4.5,
            "error_active": connector.ev_state == "E",
            "error_type": "cp_short" if connector.ev_state == "E" else None,
            **({"locked": connector.locked} if self.hardware.has_lock else {}),
        }

    def display(self, connector: Connector, fields: Mapping[str, Any]) -> Payload:
        return self.part(Display).show(connector)

    def action(self, connector: Connector, fields: Mapping[str, Any]) -> Payload:
        power = self.part(Power)
        match fields.get("action"):
            case "present_card":
                card_type = _one_of({"type": "A", **fields}, "type", list(CARDS))
                if self.charger.running:
                    self.part(Access).present_card(connector, card_type)
            case "present_second_card":
                if self.charger.running:
                    self.part(Access).identify(connector, SECOND_CARD)
            case "jam_lock":
                self.part(Lock).jam(connector)
            case "free_lock":
                self.part(Lock).free(connector)
            case "emergency_stop":
                power.press_emergency_stop()
            case "release_emergency_stop":
                power.release_emergency_stop()
            case "power_off":
                power.switch_off()
            case "power_on":
                power.switch_on()
            case "set_url":
                self.part(Link).move(_url(fields, "url"), _authority(fields))
            case "set_security" if self.hardware.security_profiles:
                self._set_security(fields)
            case str():
                raise RigRefusal("no such action", HTTPStatus.NOT_FOUND)
            case _:
                raise RigRefusal("action must be a string")
        return {"done": fields["action"]}

    def _set_security(self, fields: Mapping[str, Any]) -> None:
        profile = _one_of(fields, "profile", [str(each) for each in (0, *self.hardware.security_profiles)])
        try:
            key = bytes.fromhex(fields.get("key") or "") or None
        except (ValueError, TypeError):
            raise RigRefusal("key must be pairs of hexadecimal digits") from None
        urls = _url(fields, "url"), _url(fields, "secure_url")
        self.part(Security).set_up(int(profile), key, *urls, _authority(fields))

    def _connector(self, fields: Mapping[str, Any]) -> Connector:
        chosen = _one_of({"connector": 1, **fields}, "connector", [str(each) for each in self.charger.connectors])
        return self.charger.connectors[int(chosen)]


class SelfPlugging(Rig):
    """A driver who plugs in whenever a connector is free, and unplugs once a transaction has ended."""

    def settle(self, connector: Connector) -> None:
        alarm = ("driver", connector.id)
        if connector.plugged and not connector.finished:
            self.cancel(alarm)
        elif alarm not in self.charger.timers:
            self.after(1, lambda: self.move_cable(connector, "A" if connector.plugged else "C"), alarm)


def _one_of(fields: Mapping[str, Any], name: str, choices: list[str]) -> str:
    if (value := str(fields.get(name))) not in choices:
        raise RigRefusal(f"{name} must be one of {', '.join(choices)}")
    return value


def _url(fields: Mapping[str, Any], name: str) -> str:
    if not is_websocket_url(fields.get(name)):
        raise RigRefusal(f"{name} must be a ws:// or wss:// address")
    return str(fields[name])


def _authority(fields: Mapping[str, Any]) -> str | None:
    if (ca := fields.get("ca")) and not (isinstance(ca, str) and ca.isascii()):
        raise RigRefusal("ca must be a certificate as PEM text")
    return ca or None
