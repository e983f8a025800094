"""The `ocpp` package's schemas, brought into line with the specification's text."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias

from ocpp_gateway.protocol.actions import ACTIONS

Schema: TypeAlias = dict[str, Any]

JUDGE_DATA = ("ocpp/v16/schemas/*.json",)  # They decide verdicts, so a bundle carries them.
_NEVER_EMPTY = ("meterValue", "sampledValue", "chargingSchedulePeriod")  # Cardinality 1..*.
_NEVER_NEGATIVE = ("connectorId", "stackLevel")
_NEVER_CONNECTOR_ZERO = ("StartTransaction", "RemoteStartTransaction", "UnlockConnector")


@cache
def schema_of(action: str, *, reply: bool = False) -> Schema:
    """Self-contained, with no `$ref`. It is shared, so never change it."""
    if action not in ACTIONS:
        raise KeyError(action)
    name = f"{action}Response" if reply else action
    published = json.loads((files("ocpp") / "v16" / "schemas" / f"{name}.json").read_bytes())
    schema = _corrected(name, published, published.get("definitions", {}))
    if name in _NEVER_CONNECTOR_ZERO:
        schema["properties"]["connectorId"]["minimum"] = 1
    return schema


def fields(schema: Schema, route: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Schema, bool]]:
    """Each property at any depth: the names that lead to it, its schema, and whether its object requires it."""
    schema = schema.get("items", schema)
    for name, child in schema.get("properties", {}).items():
        yield (*route, name), child, name in schema.get("required", ())
        yield from fields(child, (*route, name))


def _corrected(name: str, published: Schema, definitions: Schema) -> Schema:
    if "$ref" in published:
        published = definitions[published["$ref"].rpartition("/")[2]]
    schema = {key: value for key, value in published.items() if key not in ("definitions", "$id", "javaType")}
    if "properties" in schema:
        schema["properties"] = {key: _corrected(key, child, definitions) for key, child in schema["properties"].items()}
    if "items" in schema:
        schema["items"] = _corrected("", schema["items"], definitions)
        schema["minItems"] = 1 if name in _NEVER_EMPTY else 0
    if name in _NEVER_NEGATIVE:
        schema["minimum"] = 0
    if name == "unit":
        schema["enum"] = [unit for unit in schema["enum"] if unit != "Hertz"]  # The package's own addition.
    return schema
