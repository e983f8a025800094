"""A campaign's part of the evidence bundle. `ocpp_gateway.runs.judge` reads it."""

import json
from collections.abc import Iterator
from typing import Any

from certification.models import Campaign
from certification.records.exports import stored_file
from certification.verify.judging import EvidenceFile
from ocpp_gateway.journal import store
from ocpp_gateway.models import Attachment, Run
from ocpp_gateway.protocol.trace import trace_line
from ocpp_gateway.runs.addresses import address_flags
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.judge import JOURNAL, RUNS, attachment_path


def evidence_of(campaign: Campaign) -> Iterator[EvidenceFile]:
    """The journal ends with the last run, so that a charger which stays connected changes nothing."""
    runs = list(campaign.charger_runs.select_related("charger", "started_by__user"))
    first = Frozen.load(campaign.terms).journal_from
    entries = store.entries(runs[0].charger, first - 1, runs[-1].last_position) if runs else ()
    yield EvidenceFile(JOURNAL, map(trace_line, entries))
    yield _json_file(RUNS, [_described(run) for run in runs])
    rulings = [
        {"peer": flag.peer, "position": flag.position, "by": flag.ruling.ruled_by, "reason": flag.ruling.reason}
        for flag in address_flags(campaign)
        if flag.ruling
    ]
    yield _json_file("address-rulings.json", rulings)
    for attachment in Attachment.objects.filter(run__campaign=campaign):
        yield stored_file(attachment_path(attachment.position, attachment.name), attachment.sha256)


def _described(run: Run) -> dict[str, Any]:
    return {
        "id": str(run.pk),
        "number": run.number,
        "timings": run.terms.timings,
        "simulated": run.is_simulated,
        "first": run.first_position,
        "last": run.last_position,
        "reason": run.reason,
    }


def _json_file(path: str, content: Any) -> EvidenceFile:
    return EvidenceFile(path, json.dumps(content, indent=2).encode() + b"\n")
