"""The published JSON schemas, by which the charger refuses what it cannot use."""

import json
from functools import cache
from importlib.resources import files

import jsonschema_rs

from ocpp_gateway.simulator.firmware.part import Refusal

_CODES = {
    "type": "TypeConstraintViolation",
    "required": "ProtocolError",
    "additionalProperties": "FormationViolation",
}


def require_valid(schema: str, payload: object) -> None:
    try:
        _validator(schema).validate(payload)
    except jsonschema_rs.ValidationError as error:
        code = _CODES.get(str(error.schema_path[-1]), "PropertyConstraintViolation")
        raise Refusal(code, error.message[:200]) from None
    except ValueError:  # A lone surrogate, or nesting too deep to check.
        raise Refusal("FormationViolation", "The payload cannot be read") from None


@cache
def _validator(schema: str) -> jsonschema_rs.Draft4Validator:
    text = (files("ocpp") / "v16" / "schemas" / f"{schema}.json").read_text(encoding="utf-8-sig")
    return jsonschema_rs.Draft4Validator(json.loads(text), validate_formats=False)
