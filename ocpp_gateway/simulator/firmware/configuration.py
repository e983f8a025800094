"""Reading and changing configuration (5.3, 5.8)."""

import re

from ocpp_gateway.simulator.firmware.keys import LARGEST_NUMBER, Key, factory_keys
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.part import Part, Payload, Refusal, status


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


class Configuration(Part):
    def install(self) -> None:
        self.keys = self.factory_keys()
        self.stored = {name: key.value for name, key in self.keys.items()}
        self.in_force = dict(self.stored)
        self._spelling = {name.lower(): name for name in self.keys}

    def factory_keys(self) -> dict[str, Key]:
        return factory_keys(self.hardware)

    def power_up(self) -> None:
        self.in_force = dict(self.stored)

    def value(self, key: str) -> str:
        return self.in_force.get(key, "")

    def number(self, key: str) -> int:
        return int(self.value(key) or 0)

    def is_on(self, key: str) -> bool:
        return self.value(key).lower() == "true"

    def items(self, key: str) -> list[str]:
        return split_list(self.value(key))

    def supports(self, feature: str) -> bool:
        return feature in self.items("SupportedFeatureProfiles")

    def get_configuration(self, request: Payload) -> Payload:
        asked = request.get("key") or []
        if len(asked) > (self.number("GetConfigurationMaxKeys") or len(asked)):
            raise Refusal("OccurenceConstraintViolation", "More keys than GetConfigurationMaxKeys")
        known = [name for name in map(self.known_name, asked or self.keys) if name]
        unknown = [name for name in asked if not self.known_name(name)]
        answer: Payload = {"configurationKey": [self.describe(name) for name in known]}
        return {**answer, "unknownKey": unknown} if unknown else answer

    def known_name(self, name: str) -> str | None:
        return self._spelling.get(name.lower())  # A key is a case-insensitive string.

    def describe(self, key: str) -> Payload:
        return {"key": key, "readonly": self.keys[key].readonly, "value": self.stored[key]}

    def change_configuration(self, request: Payload) -> Payload:
        key, value = self.known_name(request["key"]), request["value"]
        if key is None:
            return status("NotSupported")
        if self.keys[key].readonly or not self.allows(key, value):
            return status("Rejected")
        return status(self.change(key, value))

    def allows(self, key: str, value: str) -> bool:
        match self.keys[key].kind:
            case "number":
                return bool(re.fullmatch(r"[0-9]{1,10}", value)) and int(value) <= LARGEST_NUMBER
            case "switch":
                return value.lower() in ("true", "false")
            case "measurands":
                names = split_list(value)
                fits = len(names) <= (self.number(f"{key}MaxLength") or len(names))
                return fits and all(map(self.part(Meter).can_measure, names))
        return True

    def change(self, key: str, value: str) -> str:
        self.overwrite(key, value)
        return "Accepted"

    def overwrite(self, key: str, value: str) -> None:
        self.stored[key] = self.in_force[key] = value
        for part in self.parts:
            part.configured(key)
