"""Open OCPP Trace, and what `--export` makes of a log: a JSON object for each frame, which says who sent it."""

import json
from collections.abc import Iterator
from typing import IO, Any

import orjson

from ocpp_gateway.logs.sightings import Break, Clock, Loss, Seen, Sighting, UnusableLog, charger_name
from ocpp_gateway.logs.text import LINE_TOO_LONG
from ocpp_gateway.protocol.frames import CALL, CALLERROR, CALLRESULT, Unusable, parse_frame
from ocpp_gateway.protocol.journal import IN, OUT, whole_milliseconds
from ocpp_gateway.protocol.rules.fields import LAST_UNSET_YEAR
from ocpp_gateway.protocol.timestamps import Form, read_timestamp
from ocpp_gateway.protocol.trace import MAX_LINE

DIRECTIONS = {"cp-to-csms": IN, "csms-to-cp": OUT}
TYPES = {"CALL": CALL, "CALLRESULT": CALLRESULT, "CALLERROR": CALLERROR}

_KINDS = DIRECTIONS | {"in": IN, "out": OUT}
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


def read_records(file: IO[str], name: str) -> Iterator[Seen]:
    for line, text in _objects(file, name):
        try:
            yield from _seen(line, _loads(text))
        except _MALFORMED:
            yield Sighting(line, b"", Unusable(None, None, ()), is_damaged=True)


def _objects(file: IO[str], name: str) -> Iterator[tuple[int, str]]:
    """One on each line, or the items of an array, however it is laid out."""
    number = 0
    while text := file.readline(MAX_LINE + 1):
        number += 1
        if text.lstrip().startswith("[") and number == 1:
            text += file.read(MAX_LINE + 1 - len(text))
        if len(text) > MAX_LINE and not (text.endswith("\n") and text.count("\n") == 1):
            raise UnusableLog(name, LINE_TOO_LONG.of(line=number, limit=f"{MAX_LINE:,}"))
        if text.lstrip().startswith("[") and number == 1:
            yield from _items(text)
        elif (text := text.strip(", \t\n\0\x1a\ufeff\u00a0")).startswith("{"):
            yield number, text


def _items(array: str) -> Iterator[tuple[int, str]]:
    decoder, line, passed, end = json.JSONDecoder(), 1, 0, 0
    while (start := array.find("{", end)) >= 0:
        line, passed = line + array.count("\n", passed, start), start
        try:
            end = decoder.raw_decode(array, start)[1]
        except (ValueError, RecursionError):
            end = len(array)
        yield line, array[start:end]


def _loads(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:  # Half a surrogate pair stands for a byte that is not UTF-8.
        return json.loads(text.encode())


def _seen(line: int, record: dict[str, Any]) -> list[Seen]:
    if record.get("transport") == "soap":
        return []
    kind = _KINDS[record.get("direction") or record["dir"]]
    raw = record.get("raw", record.get("frame"))
    data = (_assembled(record) if raw is None else raw).encode(errors="surrogateescape")
    found = Sighting(line, data, parse_frame(data), kind=kind)
    found.charger = charger_name(record.get("chargePointId"))
    notes = (record.get("meta") or record).get("gridcert") or {}
    stamp = record.get("timestamp") or record.get("t")
    moment, form = read_timestamp(stamp.replace(" ", "T") if type(stamp) is str else None)
    if moment and LAST_UNSET_YEAR < moment.year < 3000:
        found.at = whole_milliseconds(moment) if moment.microsecond % 1000 else moment
        found.clock = Clock.LOCAL if form is Form.NO_ZONE else Clock.ZONED
        if "clock" in notes:
            found.clock = Clock(notes["clock"])
    return [Break(line, Loss(notes["after"]), found.charger), found] if "after" in notes else [found]


def _assembled(record: dict[str, Any]) -> str:
    number = TYPES[record["messageType"]]
    if number == CALLERROR:
        error = record["error"]
        rest = [error["code"], error.get("description", ""), error.get("details", {})]
    else:
        rest = [record["action"], record["payload"]] if number == CALL else [record["payload"]]
    return json.dumps([number, record["messageId"], *rest], separators=(",", ":"))
