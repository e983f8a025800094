"""Writes the rules page: `python -m ocpp_gateway.protocol.catalogue.page > docs/reference/ocpp-rules.md`."""

import re

from ocpp_gateway.protocol.catalogue import RULES, Layer, Rule

_OPENING = """\
# OCPP rules

The gateway, the test cases and [`ocpp_lint`](traces.md) name a charger's deviations by these rules. This page is made
from the catalogue in `ocpp_gateway/protocol/catalogue/`, by
`python -m ocpp_gateway.protocol.catalogue.page > docs/reference/ocpp-rules.md`.

| Severity | Meaning |
|---|---|
| error | Breaks a SHALL or a schema, or a demand of the plan |
| warning | Breaks a SHOULD, or is very likely wrong |
| note | Legal, but worth knowing |

A finding does not change the answer: every usable request is [answered normally](gateway.md#answers). Nothing is
reported for what the lab caused, such as a retry after a steered CALLERROR, the reply to an invalid command, or a call
that our own outage cut off.

"OCPP 1.6" is edition 2 of the specification and "OCPP-J" its JSON binding. "Errata" is the errata sheet of the
document named before it. The numbers are sections.
"""
_SCOPES = {
    Layer.TRANSPORT: "The handshake and the websocket. A trace shows these only if Gridcert's gateway recorded it.",
    Layer.FRAMING: "The JSON, the array around the payload, and message ids. An error here fails PEA-23.",
    Layer.SCHEMA: "A payload's fields, in every request and every result. An error here fails PEA-23.",
    Layer.BEHAVIOUR: "Messages that are well formed, but wrong in their order or their meaning.",
    Layer.HOUSE: "What PEA VOLTA demands beyond OCPP. `ocpp_lint` applies these with `--plan pea-volta`.",
}


def rules_page() -> str:
    lines = [_OPENING]
    for layer, scope in _SCOPES.items():
        lines += [f"## {layer.value.capitalize()}\n\n{scope}\n"]
        lines += ["| Rule | Severity | Finding | How to mend it | Rests on |", "|---|---|---|---|---|"]
        lines += [*(_row(rule) for rule in RULES.values() if rule.layer is layer), ""]
    return "\n".join(lines)


def _row(rule: Rule) -> str:
    message = re.sub(r"\{(\w+)\}", r"*\1*", rule.message.code.replace("*", r"\*"))
    return f"| `{rule.id}` | {rule.severity.value} | {message} | {rule.remedy.code} | {rule.section} |"


if __name__ == "__main__":
    print(rules_page(), end="")
