"""Payloads made from the schemas: a full one of each message, and every valid one."""

from hypothesis import strategies as st

from ocpp_gateway.protocol.actions import FROM_CHARGER, TO_CHARGER
from ocpp_gateway.protocol.schemas import schema_of

# Everything that a charger may send: an action, and whether this is the reply to it.
MESSAGES = [(action, False) for action in FROM_CHARGER] + [(action, True) for action in TO_CHARGER]


def example(schema):
    """Has every optional field."""
    if "enum" in schema:
        return schema["enum"][0]
    match schema["type"], schema.get("format"):
        case "object", _:
            return {name: example(child) for name, child in schema.get("properties", {}).items()}
        case "array", _:
            return [example(schema["items"])]
        case _, "date-time":
            return "2026-03-02T04:00:00.000Z"
        case _, "uri":
            return "ftp://127.0.0.1/logs/"
    return {"string": "1", "integer": 1, "number": 1.5, "boolean": True}[schema["type"]]


def places(schema, value, path=""):
    """Each value within an example: its path and schema, the container and key that hold it, and if it is required."""
    if schema["type"] == "array":
        children = [(f"{path}[0]", schema["items"], 0)]
    else:
        children = [(f"{path}.{name}".lstrip("."), child, name) for name, child in schema.get("properties", {}).items()]
    for place, child, key in children:
        yield place, child, value, key, key in schema.get("required", ())
        yield from places(child, value[key], place)


def exchange(talk, action, reply, payload):
    """Has the charger send the payload, after a valid command of ours if it is a reply. Gives our answer."""
    if reply:
        return talk.send([3, talk.command(action, **example(schema_of(action))), payload])
    return talk.send([2, f"m{len(talk.entries)}", action, payload])


TIMESTAMPS = st.builds(
    lambda moment, fraction, zone: moment.isoformat(timespec="seconds")[:19] + fraction + zone,
    st.datetimes(),
    st.sampled_from(["", ".0", ".123", ".123456", ".123456789"]),
    st.sampled_from(["Z", "z", "+00:00", "-00:00", "+07:00", "-23:59", "+14:00"]),
)


def valid(schema):
    if "enum" in schema:
        return st.sampled_from(schema["enum"])
    match schema["type"]:
        case "object":
            children = {name: valid(child) for name, child in schema.get("properties", {}).items()}
            required = {name: children.pop(name) for name in schema.get("required", ())}
            return st.fixed_dictionaries(required, optional=children)
        case "array":
            return st.lists(valid(schema["items"]), min_size=schema["minItems"], max_size=2)
        case "string" if schema.get("format") == "date-time":
            return TIMESTAMPS
        case "string":
            longest = schema.get("maxLength", 50)
            if schema.get("maxLength", 501) <= 500:  # A CiString.
                printable = st.characters(min_codepoint=32, max_codepoint=126)
                return st.text(printable, max_size=min(longest, 20)) | st.sampled_from(["x" * longest, "12.5"])
            return st.text(max_size=min(longest, 20)) | st.sampled_from(["ก" * longest, "🔌" * longest, "12.5"])
        case "integer":
            return st.integers(min_value=schema.get("minimum")) | st.just(10**30)
        case "number":
            return st.integers(0, 10**8).map(lambda tenths: tenths / 10)
    return st.booleans()
