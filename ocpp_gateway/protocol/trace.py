"""A journal as JSON Lines. Any bytes come back exactly, however the file was saved in between."""

import base64
import gzip
import io
import json
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import IO, Any

import orjson

from certification.console import UnusableInput
from certification.decoding import encoding_of
from ocpp_gateway.protocol.deviations import SHOWN_LENGTH
from ocpp_gateway.protocol.event_shapes import event_problem
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.timestamps import format_timestamp, parse_timestamp

MAX_LINE = 16 << 20  # Characters: room for the largest frame with every byte escaped.

_DIRECTIONS = {"in": Kind.IN, "out": Kind.OUT}
_EVENTS = {kind.value: kind for kind in Kind if kind not in (Kind.IN, Kind.OUT)}
_NOT_ENTRIES = ("#", "//", "```")  # Comments, and the fence around a pasted trace.
_PADDING = ", \t\n\0\x1a\ufeff\u00a0"


def trace_line(entry: Entry, charger: str = "") -> bytes:
    """One line of ASCII with its line end, so that no editor's choice of encoding can change it."""
    line: dict[str, Any] = {"n": entry.position, "t": format_timestamp(entry.at)}
    if charger:
        line["charger"] = charger
    if entry.kind in (Kind.IN, Kind.OUT):
        line |= {"dir": entry.kind.value, "frame": entry.data.decode(errors="replace")}
        is_exact = line["frame"].encode() == entry.data
    else:
        line |= {"event": entry.kind.value, "details": entry.details}
        is_exact = encode_details(**line["details"]) == entry.data
    if not is_exact:
        line["base64"] = base64.b64encode(entry.data).decode()
    return json.dumps(line).encode() + b"\n"


def read_trace(source: str | PathLike[str] | IO[bytes]) -> Iterator[Entry]:
    """Raises `UnusableInput` at a line that is no entry. A line without a position follows the one before it."""
    if isinstance(source, str | PathLike):
        with open_trace(source) as file:
            yield from TraceReader(file, str(source))
    else:
        yield from TraceReader(source, str(getattr(source, "name", "trace")))


def open_trace(path: str | PathLike[str]) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise UnusableInput(f"{path}: {error.strerror}") from None


class TraceReader:
    def __init__(self, file: IO[bytes], name: str, *, number_by_line: bool = False) -> None:
        self._file, self._name, self._number_by_line = file, name, number_by_line
        self.line = 0
        self.charger: Any = None  # What the last entry's line names, in a trace of several.
        self.cut_off_line: int | None = None  # A last line that was left unfinished, and so was skipped.

    def __iter__(self) -> Iterator[Entry]:
        try:
            yield from self._entries(as_text(self._file))
        except (OSError, EOFError, zlib.error) as error:
            raise self._refusal(self.line + 1, f"the file cannot be read: {error}") from None

    def _entries(self, text: IO[str]) -> Iterator[Entry]:
        position = 0
        broken: UnusableInput | None = None
        while line := text.readline(MAX_LINE + 1):
            self.line += 1
            if len(line) > MAX_LINE and not line.endswith("\n"):
                raise self._refusal(self.line, f"it is longer than {MAX_LINE:,} characters")
            if not broken and (entry := self._plain_frame(line, position + 1)):
                position = entry.position
                yield entry
                continue
            line = line.strip(_PADDING)
            if line in ("", "[", "]") or line.startswith(_NOT_ENTRIES):
                continue
            if broken:
                raise broken
            try:
                entry = self._entry(_loads(line), position + 1)
            except _CutOff as problem:
                broken, self.cut_off_line = self._refusal(self.line, str(problem)), self.line
                continue
            except ValueError as problem:
                raise self._refusal(self.line, str(problem)) from None
            except RecursionError:
                raise self._refusal(self.line, "it is nested too deeply") from None
            if entry:
                position = entry.position
                yield entry
        if broken and not position:
            raise broken

    def _plain_frame(self, text: str, position: int) -> Entry | None:
        """The short way, for a line as `trace_line` and most recorders write it."""
        try:
            line = orjson.loads(text)
            at, kind, data = datetime.fromisoformat(line["t"]), _DIRECTIONS[line["dir"]], line["frame"].encode()
        except (AttributeError, KeyError, TypeError, ValueError):
            return None
        if at.tzinfo is not UTC or at.microsecond % 1000 or not 1 < at.year < 9999 or "base64" in line:
            return None
        self.charger = line.get("charger")
        return Entry(self.line if self._number_by_line else _position(line, position), at, kind, data)

    def _entry(self, line: Any, position: int) -> Entry | None:
        if type(line) is not dict:
            raise ValueError('it is not an object with "t", "dir" and "frame"')
        self.charger = line.get("charger")
        position = self.line if self._number_by_line else _position(line, position)
        if line.get("frame") is not None:
            direction = line.get("dir")
            kind = _DIRECTIONS.get(direction.strip().lower()) if type(direction) is str else None
            if kind is None:
                raise ValueError(f'"dir" is {_quoted(direction)}, and must be "in" or "out"')
            return Entry(position, _moment(line.get("t")), kind, _exact_bytes(line) or _frame_bytes(line["frame"]))
        kind = _EVENTS.get(line["event"]) if type(line.get("event")) is str else None
        if kind is None:
            return None  # Another recorder's event.
        details = line.get("details", {name: line[name] for name in line if name not in ("n", "t", "event")})
        data = _exact_bytes(line) or json.dumps(details, separators=(",", ":")).encode()
        if problem := event_problem(kind, data):
            raise ValueError(f"the {kind.value} event is malformed: {problem}")
        return Entry(position, _moment(line.get("t")), kind, data)

    def _refusal(self, line: int, cause: str) -> UnusableInput:
        return UnusableInput(f"{self._name}, line {line}: {cause}")


class _CutOff(ValueError):
    """The line could be the start of an entry."""


def as_text(file: IO[bytes]) -> IO[str]:
    stream: Any = file if hasattr(file, "peek") else io.BufferedReader(file)
    if stream.peek(2).startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=stream)
    encoding = encoding_of(stream.peek(4096), otherwise="utf-8")  # A code page could change the charger's bytes.
    return io.TextIOWrapper(stream, encoding, errors="surrogateescape" if encoding.startswith("utf-8") else "replace")


def _loads(line: str) -> Any:
    """By the standard parser: orjson rounds an integer beyond 64 bits, and refuses half a surrogate pair."""
    try:
        value = json.loads(line)
    except json.JSONDecodeError as error:
        is_unfinished = line.startswith("{") and error.msg != "Extra data" and _ends_early(line, error)
        cause = f"it is not JSON at column {error.colno} ({error.msg}); a trace has one object on each line"
        raise (_CutOff if is_unfinished else ValueError)(cause) from None
    try:
        line.encode()
    except UnicodeEncodeError as error:
        raise ValueError(f"column {error.start + 1} is not UTF-8; save the file as UTF-8") from None
    return value


def _ends_early(line: str, error: json.JSONDecodeError) -> bool:
    """Within a string, an escape, a number or a word such as `false`, or between two tokens."""
    rest = line[error.pos :]
    return error.msg.startswith("Unterminated") or (len(rest) <= 6 and not set(rest) & set('}]", '))


def _position(line: dict[str, Any], otherwise: int) -> int:
    position = line.get("n")
    return position if type(position) is int and 0 < position < 2**62 else otherwise


def _moment(value: Any) -> datetime:
    if type(value) in (int, float) and 1e9 <= value < 4e9:
        moment: datetime | None = datetime.fromtimestamp(value, UTC)
    else:
        moment = parse_timestamp(value.strip() if type(value) is str else None)
    if moment is None:
        raise ValueError(f'"t" is {_quoted(value)}, and must be a time such as 2026-03-02T04:00:00.000Z')
    return whole_milliseconds(moment) if moment.microsecond % 1000 else moment


def _exact_bytes(line: dict[str, Any]) -> bytes | None:
    if "base64" not in line:
        return None
    try:
        return base64.b64decode(line["base64"], validate=True)
    except (TypeError, ValueError):
        raise ValueError('"base64" is not Base64') from None


def _frame_bytes(frame: Any) -> bytes:
    if type(frame) is list:  # Some recorders store the message itself.
        return json.dumps(frame, separators=(",", ":")).encode()
    if type(frame) is not str:
        raise ValueError('"frame" is not the text of a frame')
    try:
        return frame.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return frame.encode(errors="surrogatepass")


def _quoted(value: Any) -> str:
    return "missing" if value is None else json.dumps(value)[:SHOWN_LENGTH]
