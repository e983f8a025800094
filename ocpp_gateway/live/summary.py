"""The parts of the live page above its log."""

from typing import Any

from django.db.models import Q

from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.live.chart import HEIGHT, WIDTH, charts
from ocpp_gateway.live.lines import printable
from ocpp_gateway.live.search import newest
from ocpp_gateway.models import Charger, FindingGroup
from ocpp_gateway.protocol.catalogue import RULES, Severity
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.state import ChargerState

_RECENT_ENTRIES = 2000
_STATUS_TONES = {"Available": "pass", "Faulted": "fail", "Unavailable": "skipped"}


def summary(charger: Charger) -> dict[str, Any]:
    state, groups = current_state(charger), finding_groups(charger)
    heard = newest(charger, state.position - _RECENT_ENTRIES, state.position, Q(kind=Kind.IN), 1, size=1)
    keys = sorted(state.configuration.values(), key=lambda key: key.name.casefold())
    return {
        "state": state,
        "last_heard": heard[0].entry.at if heard else None,
        "boot": {name: printable(value) for name, value in state.boot.items()},
        "connectors": _connectors(state),
        "keys": keys,
        "charts": charts(charger, state.position),
        "chart_box": f"0 0 {WIDTH} {HEIGHT}",
        "groups": groups,
        "counts": [(each, sum(group.count for group in groups if group.first.severity is each)) for each in Severity],
        "peer_change": next((group for group in groups if group.rule == "peer-changed"), None),
    }


def finding_groups(charger: Charger) -> list[FindingGroup]:
    """The worst first, and then the earliest."""
    groups = charger.findings.filter(rule__in=RULES)
    return sorted(groups, key=lambda group: (group.first.severity.rank, group.first_position))


def _connectors(state: ChargerState) -> list[dict[str, Any]]:
    return [
        {
            "number": number,
            "report": report,
            "tone": _STATUS_TONES.get(report.status, "active"),
            "transaction": state.open_transaction(number),
        }
        for number, report in sorted(state.connectors.items())
    ]
