"""Writes the frames of a log as our trace or as Open OCPP Trace, without their secrets or the log's other lines."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO, Any

from certification.text import _
from ocpp_gateway.logs.conversation import Charger, Judged
from ocpp_gateway.logs.linting import Linting
from ocpp_gateway.logs.records import DIRECTIONS, TYPES
from ocpp_gateway.logs.sightings import Loss, UnusableLog
from ocpp_gateway.protocol.frames import CALL, Call, CallError, CallResult, Frame
from ocpp_gateway.protocol.journal import IN, OUT, Entry, Kind
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.timestamps import format_timestamp
from ocpp_gateway.protocol.trace import trace_line

FORMATS = ("trace", "open-ocpp-trace")

_DIRECTION_NAMES = {kind: name for name, kind in DIRECTIONS.items()}
_TYPE_NAMES = {number: name for name, number in TYPES.items()}
_DEMANDED: dict[str, dict[str, Any]] = {"CALL": {"action": ""}, "CALLERROR": {"error": {}}}


def without_secrets(judged: Iterable[Judged]) -> Iterator[Judged]:
    redactors: dict[Charger, Redactor] = defaultdict(Redactor)
    for each in judged:
        entry = each.entry
        # Unlike the gateway, we know no key in advance, so those that the charger reveals are learnt too.
        data = redactors[each.charger].outgoing(entry.data)
        if data != entry.data:
            findings = [
                found._replace(values=_hidden(found.values, redactors[each.charger])) for found in each.findings
            ]
            each = each._replace(entry=Entry(entry.position, entry.at, entry.kind, data), findings=findings)
        yield each


def exported(linting: Linting, judged: Iterable[Judged], file: IO[bytes], format: str) -> Iterator[Judged]:
    """Passes on what it has written."""
    first: Charger | None = None
    link_changed: set[Charger] = set()
    for each in judged:
        first, entry = first or each.charger, each.entry
        if format != "trace":
            if entry.kind is IN or entry.kind is OUT:
                file.write(
                    _line(_open_record(each._replace(after=Loss.LINK) if each.charger in link_changed else each))
                )
                link_changed.discard(each.charger)
            elif entry.kind in (Kind.CONNECTED, Kind.DISCONNECTED):  # The format has no events.
                link_changed.add(each.charger)
        elif each.charger is not first:
            cause = _("It has several chargers, and a trace holds one. Pick one, such as {first} or {second}.")
            raise UnusableLog(linting.name, cause.of(first=first.name, second=each.charger.name))
        elif linting.is_trace:
            file.write(trace_line(entry))
        else:
            line = {"t": format_timestamp(entry.at), "dir": entry.kind.value, "frame": _text(entry)}
            file.write(_line(line | _notes(each)))
        yield each


def _hidden(values: Any, redactor: Redactor) -> dict[str, Any]:
    """A finding may quote a frame."""
    return {
        name: redactor.incoming(value.encode(errors="replace")).decode(errors="replace")
        if type(value) is str
        else value
        for name, value in values.items()
    }


def _notes(judged: Judged) -> dict[str, Any]:
    """What the log could not show, so that the export is judged as the log was."""
    return {"gridcert": {"clock": judged.clock, **({"after": judged.after} if judged.after else {})}}


def _open_record(judged: Judged) -> dict[str, Any]:
    entry = judged.entry
    return {
        "schemaVersion": "1.1",
        "timestamp": format_timestamp(entry.at),
        "ocppVersion": "1.6",
        "transport": "json",
        **({"chargePointId": judged.charger.name} if judged.charger.name else {}),
        "direction": _DIRECTION_NAMES[entry.kind],
        **({} if entry.frame.id is None else {"messageId": entry.frame.id}),
        **_parts(entry.frame),
        "raw": _text(entry),
        "meta": _notes(judged),
    }


def _parts(frame: Frame) -> dict[str, Any]:
    match frame:
        case Call():
            return {"messageType": "CALL", "action": frame.action, "payload": frame.payload}
        case CallResult():
            return {"messageType": "CALLRESULT", "payload": frame.payload}
        case CallError():
            error = {"code": frame.code, "description": frame.description, "details": frame.details}
            return {"messageType": "CALLERROR", "error": error}
    # The format has no type for a frame that is no message, and demands some members all the same.
    name = _TYPE_NAMES[frame.type or CALL]
    return {"messageType": name, **_DEMANDED.get(name, {})}


def _text(entry: Entry) -> str:
    return entry.data.decode(errors="surrogateescape")


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"
