"""The API's reference page. It is made on the server from the description, so it needs no script and no network."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe

from certification.api.errors import ERRORS
from certification.network.public_address import public_url
from portal.api import description

Json = dict[str, Any]

_BOUNDS = {
    "minimum": "at least {}",
    "maximum": "at most {}",
    "maxLength": "up to {} characters",
    "maxItems": "up to {} items",
}


@dataclass(frozen=True)
class Row:
    name: str
    type: SafeString
    required: bool
    note: SafeString


def reference(request: HttpRequest) -> HttpResponse:
    described, root = description(), reverse("api:description").removesuffix("/openapi.json")
    schemas, topics = described["components"]["schemas"], defaultdict(list)
    for path, operations in described["paths"].items():
        for method, operation in operations.items():
            shown = {"method": method.upper(), "path": path.removeprefix(root), **_operation(operation, schemas)}
            topics[operation["tags"][0]].append(shown)
    context = {
        "root": public_url(root),
        "topics": dict(topics),
        "errors": ERRORS,
        "shapes": [_shape(name, schemas[name]) for name in sorted(schemas) if not name.startswith("Paged")],
    }
    return render(request, "portal/api_reference.html", context)


def _operation(operation: Json, schemas: Json) -> Json:
    parameters = [each for each in operation["parameters"] if each["in"] == "query"]
    rows = [_row(each["name"], each["schema"], each["required"]) for each in parameters]
    media_type, body = next(iter(operation.get("requestBody", {}).get("content", {}).items()), ("", None))
    status, *errors = sorted(operation["responses"])
    reply_type, reply = next(iter(operation["responses"][status]["content"].items()))
    return {
        "id": operation["operationId"],
        "summary": _prose(operation["summary"]),
        "description": _prose(operation["description"]),
        "media_type": media_type,
        "rows": rows + (_rows(_resolved(body["schema"], schemas)) if body else []),
        "status": status,
        "reply": _reply(reply["schema"], schemas) if reply_type == "application/json" else reply_type,
        "errors": errors,
    }


def _reply(schema: Json, schemas: Json) -> SafeString:
    if _name_in(schema).startswith("Paged"):
        return format_html("a page of {}", _type_of(_resolved(schema, schemas)["properties"]["items"]["items"]))
    return _type_of(schema)


def _shape(name: str, schema: Json) -> Json:
    return {"name": name, "note": _prose(schema.get("description", "")), "rows": _rows(schema), **schema}


def _rows(schema: Json) -> list[Row]:
    return [_row(name, each, name in schema.get("required", ())) for name, each in schema.get("properties", {}).items()]


def _row(name: str, schema: Json, required: bool) -> Row:
    limits = [wording.format(schema[key]) for key, wording in _BOUNDS.items() if key in schema]
    if schema.get("default") not in (None, "", [], {}):
        limits.append(f"by default `{str(schema['default']).lower()}`")
    stated = f"{', '.join(limits).capitalize()}." if limits else ""
    return Row(name, _type_of(schema), required, _prose(f"{schema.get('description', '')} {stated}".strip()))


def _type_of(schema: Json) -> SafeString:
    if name := _name_in(schema):
        return format_html('<a href="#shape-{0}">{0}</a>', name)
    if choices := schema.get("anyOf") or schema.get("allOf"):
        return format_html_join(" or ", "{}", ([_type_of(each)] for each in choices))
    if "enum" in schema:
        return format_html_join(" or ", "<code>{}</code>", ([each] for each in schema["enum"]))
    if schema.get("type") == "array":
        return format_html("list of {}", _type_of(schema["items"]))
    return format_html("{}", "file" if schema.get("format") == "binary" else schema.get("format") or schema["type"])


def _name_in(schema: Json) -> str:
    return schema.get("$ref", "").rpartition("/")[2]


def _resolved(schema: Json, schemas: Json) -> Json:
    return schemas[name] if (name := _name_in(schema)) else schema


def _prose(markdown: str) -> SafeString:
    """The description uses no mark-up but backticks."""
    parts = (format_html("<code>{}</code>" if odd % 2 else "{}", part) for odd, part in enumerate(markdown.split("`")))
    return mark_safe("".join(parts))
