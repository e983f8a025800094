"""The API, from its OpenAPI description, and the addresses that devices, monitors and printed reports hold."""

import re
from uuid import UUID

from django.urls import is_valid_path

from certification.api.errors import ERRORS
from ocpp_gateway.bench import rig
from ocpp_gateway.credentials import ENDPOINT
from portal.api import description

ADDRESSES = (
    "/api/v1/openapi.json",
    "/ca.pem",
    "/check/",
    "/check/TOKEN/",
    "/healthz",
    "/inbox/",
    "/inbox/PATH",
    "/join/TOKEN/",
    "/labs/LAB/certificates/",
    "/labs/LAB/certificates/all.pem",
    "/labs/LAB/certificates/FINGERPRINT.pem",
    "/metrics",
    "/readyz",
    "/route-b/feed/TOKEN.ics",
    "/labs/LAB/approved/",
    "/labs/LAB/approved.csv",
    "/route-b/passed/LAB/",
)
_BOUNDS = {"maxLength": "most", "maximum": "most", "maxItems": "most"}
_BOUNDS |= {"minLength": "least", "minimum": "least", "minItems": "least"}


def lines():
    yield f"address {ENDPOINT}/IDENTITY"
    for address in ADDRESSES:
        if (found := is_valid_path(address.replace("LAB", str(UUID(int=0))))) and found.url_name != "nowhere":
            yield f"address {address}"
    yield from (f"rig route {path}" for path in (rig.SET_STATE, rig.STATUS, rig.ACTION, rig.DISPLAY))
    yield from (f"api error {status} {code}" for status, (code, _meaning) in ERRORS.items())
    for path, methods in description()["paths"].items():
        for method, operation in methods.items():
            yield from _operation(f"api {method.upper()} {path}", operation)


def _operation(subject, operation):
    yield subject
    yield f"{subject} is named {operation['operationId']}"
    for each in operation["parameters"]:
        yield from _taken(f"{subject} {each['in']} {each['name']}", each["schema"])
        if each["required"] and each["in"] != "path":
            yield f"{subject} demands {each['name']}"
    body = operation.get("requestBody", {})
    if body.get("required"):
        yield f"{subject} demands a body"
    for media, content in body.get("content", {}).items():
        yield from _taken(f"{subject} {media.partition('/')[2]}", content["schema"])
    for status, response in operation["responses"].items():
        if status.startswith("2") and "content" not in response:
            yield f"{subject} answers {status}"
        for media, content in response.get("content", {}).items():
            if status.startswith("2"):
                yield f"{subject} answers {status} {media} {_type(content['schema'])}"
            yield from _given(content["schema"])


def _named(schema):
    return schema["$ref"].rpartition("/")[2]


def _resolved(schema):
    return description()["components"]["schemas"][_named(schema)] if "$ref" in schema else schema


def _taken(subject, schema):
    """A line for each thing that is accepted, so that accepting more is no change."""
    schema = _resolved(schema)
    yield subject
    for each in schema.get("anyOf", []):
        yield from _taken(subject, each)
    if "type" in schema:
        yield from (f"{subject} takes {value}" for value in schema.get("enum") or [_type(schema).partition(" of ")[0]])
    if schema.get("default") not in (None, "", [], {}):
        yield f"{subject} defaults to {schema['default']}"
    yield from (f"{subject} demands at {side} {schema[key]}" for key, side in _BOUNDS.items() if key in schema)
    yield from (f"{subject} demands {name}" for name in schema.get("required", []))
    for name, each in schema.get("properties", {}).items():
        yield from _taken(f"{subject}.{name}", each)
    if "items" in schema:
        yield from _taken(f"{subject}[]", schema["items"])


def _given(schema):
    """A key's whole type is on one line, so that a key which may now be null is a change."""
    for name in set(re.findall(r"#/components/schemas/(\w+)", str(schema))):
        named = description()["components"]["schemas"][name]
        yield from (f"api reply {name} may be {value}" for value in named.get("enum", []))
        for key, each in named.get("properties", {}).items():
            yield f"api reply {name}.{key} is {_type(each)}"
        yield from _given(named)


def _type(schema):
    if "$ref" in schema:
        return _named(schema)
    if "anyOf" in schema:
        return " or ".join(sorted(map(_type, schema["anyOf"])))
    if "items" in schema:
        return f"array of {_type(schema['items'])}"
    return schema.get("format") or schema.get("type", "anything")
