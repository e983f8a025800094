"""A simulated run as text: the bench's steps, and the checks with their limits. Wording is left out.

A step begins with the seconds, and after a slash the number of other entries, since the step before it. Times and
positions within it count from the step, and a check's evidence from the start of its case. So a change shows where it
was made, and does not shift every line after it. A check has its verdict and the numbers in what it expected.
"""

import json
import re
from datetime import datetime

from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.protocol.journal import Kind

# Wording, what the simulator's rig answered, and what the line says in another way.
LEFT_OUT = ("event", "text", "choices", "body", "by", "id", "action")
COUNTED = re.compile(r"(?<=transactionId=)1\d{3}\b|GC\d{12}[-A-Z]\d+")  # Each depends on the transactions before it.
SIGNED = re.compile(r'"-----BEGIN[^"]*"|(?<=signature=)[^ }]+')  # No two signatures are alike.
HEADINGS = (Event.RUN_STARTED, Event.CASE_STARTED, Event.OBSERVING, Event.OBSERVED, Event.RUN_ENDING)
TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
POSITIONS = re.compile(
    r"(\b(?:at|evidence|prompt|requestId)=|name=(?:unplugged \d+|abandoned|\w+ reset fails) value=)(\d+|\[[\d ]+\])"
)


def transcript(simulation):
    steps = [entry for entry in simulation.entries if entry.kind in (Kind.COMMAND, Kind.STEER, Kind.BENCH)]
    lines, began = [], {}
    for earlier, entry in zip([simulation.entries[0], *steps], steps, strict=False):
        event, details = event_of(entry), entry.details
        if event in HEADINGS:
            lines.append(f"## {event} {details.get('case') or details.get('name') or ''}".strip())
        if event == Event.CASE_STARTED:
            began[details["case"]] = entry.position
        seconds, between = (entry.at - earlier.at).total_seconds(), entry.position - earlier.position - 1
        what = event or details.get("action") or entry.kind.value
        lines.append(f"{seconds:.10g}/{between} {what} {_details(entry)}".strip())
    lines = _without_repeats(lines)
    for outcome in simulation.outcomes:
        lines.append(f"## checks {outcome.id}")
        for check in outcome.checks:
            limits = re.findall(r"\d+", check.rendered()["expected"])
            evidence = [position - began[outcome.id] for position in check.evidence]
            lines.append(" ".join([check.id, check.verdict, *limits, "at", *map(str, evidence)]))
    return lines


def _details(entry):
    def from_here(number):
        return str(int(number[0]) - entry.position)

    details = {name: value for name, value in entry.details.items() if name not in LEFT_OUT and value != ""}
    text = COUNTED.sub("ours", SIGNED.sub("signed", _shown(details)[1:-1])).removesuffix(" timeout=30")
    text = TIME.sub(lambda time: f"now{(datetime.fromisoformat(time[0]) - entry.at).total_seconds():+.10g}", text)
    return POSITIONS.sub(lambda found: found[1] + re.sub(r"\d+", from_here, found[2]), text)


def _shown(value):
    if isinstance(value, dict):
        return "{" + " ".join(f"{name}={_shown(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + " ".join(map(_shown, value)) + "]"
    return value if isinstance(value, str) and re.match("[A-Za-z/]", value) else json.dumps(value)


def _without_repeats(lines):
    """A wait for an offer asks the rig every second, and the retries of a message are all alike."""
    text = re.sub(
        r"^((?:.+\n){1,3}?)\1+",
        lambda run: f"{run[1]}the last {run[1].count(chr(10))} lines come {len(run[0]) // len(run[1])} times\n",
        "\n".join(lines) + "\n",
        flags=re.MULTILINE,
    )
    return text.splitlines()
