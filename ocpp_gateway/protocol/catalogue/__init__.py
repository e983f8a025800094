"""Every rule that a finding can name. `gridcert ocpp_lint --rules` prints them."""

from dataclasses import replace

from ocpp_gateway.protocol.catalogue import conduct, framing, house, metering, schema, transport
from ocpp_gateway.protocol.catalogue.lowered import LOWERED
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

__all__ = ["RULES", "Layer", "Rule", "Severity"]

RULES: dict[str, Rule] = {
    rule.id: replace(rule, why_lower=LOWERED.get(rule.id))
    for part in (transport, framing, schema, conduct, metering, house)
    for rule in part.RULES
}
