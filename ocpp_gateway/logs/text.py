"""Finds OCPP's arrays in any text, whichever program wrote it."""

import html
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import takewhile
from typing import IO

import orjson

from certification.text import _
from ocpp_gateway.logs.prefixes import named_charger, read_prefix
from ocpp_gateway.logs.sightings import Allowance, Break, Clock, Loss, Seen, Sighting, UnusableLog
from ocpp_gateway.protocol.actions import ACTIONS
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.frames import CALL, Call, CallError, CallResult, Frame, Unusable, parse_frame
from ocpp_gateway.protocol.trace import MAX_LINE

LINE_TOO_LONG = _("Line {line} cannot be read: it is longer than {limit} characters.")

_CHUNK = 2 << 20
_LONGEST_FRAME = MAX_FRAME_BYTES  # Of one over several lines. So much text is always in hand beyond an opening.
_USUAL_FRAME = 16 << 10
_LONGEST_PREFIX = 400
_NARROWEST = 40
_MOST_NESTED = 4  # Openings within a frame: quoted in its strings, or on another program's line.

_SPACE = r"(?:\s|\\[nrt]|(?!)){0,200}+"
_QUOTE = r"""(?:\\{0,7}+["'“”]|&quot;)"""
_OPENING = re.compile(
    rf"\[(?:{_SPACE}{_QUOTE}?[234]{_QUOTE}?{_SPACE},(?:[ \t]{{0,9}}\n|{_SPACE}(?:{_QUOTE}|-?\d))"
    r'|\d, ?"[^"\n]{0,60}", ?"[A-Z]'  # Of a type that OCPP does not have.
    r"|[ \t]{0,9}\n[^\n]{0,300}[ \t|][234],[ \t]{0,9}\n)"  # With a prefix on each of its lines.
)
_HEAD = re.compile(
    rf"\[{_SPACE}{_QUOTE}?([0-9]){_QUOTE}?{_SPACE},{_SPACE}(?:{_QUOTE}{{1,2}}([^\"'“”\\&\n]{{0,200}}+)|(-?\d{{1,18}}+))"
    rf"({_QUOTE}{{0,2}}{_SPACE},{_SPACE}(?:{_QUOTE}{{1,2}}([A-Z]\w{{0,60}})|\{{))?"
)
_COLOUR = re.compile(r"(?:\x1b|#033|\\u001b|\\x1b|\^\[|␛)\[[0-9;?]{0,30}[A-Za-z]")
_STRING_BODY = re.compile(r'(?:[^"\\]++|\\.|(?!))*+')
_CELL_BODY = re.compile(r'(?:[^"]++|""|(?!))*+')
_JSON_ONLY = re.compile(r'(?:[\s\[\]{},:]++|"(?:[^"\\]++|\\.|(?!))*+"|-?\d[\d.eE+-]*+|true|false|null|(?!))++')
_DIGITS = str.maketrans("123456789", "0" * 9)
_ELLIPSIS = re.compile(r"\.\.\.|…")
_SHORTENED = re.compile(r".*\.\.\..*' \[\d+ bytes")  # By the `websockets` package, and perhaps still JSON.
# What firmware gets wrong and a logger does not: a comma too many, no value, or a C float that is no number.
_FIRMWARE_SLIP = re.compile(r"[,}\]]|-?(?:nan|inf)", re.IGNORECASE)
_CUT_HERE = re.compile(r"\s*[\[(<]?(?:\.{3,}|…|-* ?(?:snip|8<) ?-*)[\])>]?\s*$|--$")
_HINTS = ("nected", "necting", "nection", "losed", "...", "…", "snip", "8<", "--\n", "Suppressed")
_LINK_WORD = re.compile(r"(?i)(?<![a-z])(?:(?:dis|re)?connect(?:ed|ing|ion)|closed)\b")
_OF_THE_LINK = re.compile(r"(?i)ocpp|socket|\bwss?\b|charge ?(?:point|box)|SYS>|\[MO\]|system under test")
_OF_THE_VEHICLE = re.compile(r"(?i)\b(?:car|vehicle|ev|cable|mqtt|modbus|database)\b")


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


_decode = json.JSONDecoder(parse_constant=_refuse_constant).raw_decode


class TextReader:
    def __init__(self, file: IO[str], name: str, allowance: Allowance) -> None:
        self._file, self._name, self._allowance = file, name, allowance
        self._text = ""
        self._position = 0  # All before it has been dealt with.
        self._line = 1  # Of that position.

    def __iter__(self) -> Iterator[Seen]:
        while more := self._read():
            self._text = text = self._text[self._position :] + more
            self._position = 0
            until = text.rfind("\n", 0, max(len(text) - _LONGEST_FRAME, 0)) + 1
            yield from self._scan(until)
            # The last line stays, since it may be the heading of the next frame.
            yield from self._pass(max(text.rfind("\n", 0, max(until - 1, 0)), self._position))
        yield from self._scan(len(self._text))

    def _read(self) -> str:
        """Whole lines, as their program wrote them."""
        text = self._file.read(_CHUNK)
        begun = len(text) - text.rfind("\n") - 1
        rest = self._file.readline(MAX_LINE + 1 - begun)
        if begun + len(rest) > MAX_LINE and not rest.endswith("\n"):
            line = self._line + self._text.count("\n", self._position) + text.count("\n")
            raise UnusableLog(self._name, LINE_TOO_LONG.of(line=line, limit=f"{MAX_LINE:,}"))
        text += rest
        if text.startswith('{"log":"'):
            text = "\n".join(map(_docker_line, text.split("\n")))
        if "\x1b" in text or _COLOUR.search(text, 0, _USUAL_FRAME):
            text = _COLOUR.sub("", text)
        return text if not text or text.endswith("\n") else text + "\n"

    def _scan(self, until: int) -> Iterator[Seen]:
        text, line_end = self._text, -1
        last: Sighting | None = None
        while (opening := _OPENING.search(text, self._position)) and (start := opening.start()) < until:
            is_first, heading = start > line_end, ""
            if is_first:
                line_end, line_start = text.find("\n", start), text.rfind("\n", self._position, start) + 1
                if line_start == self._position + 1:
                    self._position, self._line = line_start, self._line + 1
                elif line_start:
                    heading = self._heading(line_start, start)
                    yield from self._pass(line_start)
            prefix = text[max(self._position, start - _LONGEST_PREFIX) : start]
            found, end = None, line_end
            if end == start + 1:  # Laid out over several lines.
                end = text.find("\n]", start, start + _USUAL_FRAME) + 2
            if is_first and end > start and text[end - 1] == "]" and text[start - 1] != "'":
                # Nearly every frame takes this short way.
                data = text[start:end].encode(errors="surrogateescape")
                if _is_ocpp(frame := parse_frame(data)):
                    found = Sighting(self._line, data, frame)
            if found is None:
                found, end = self._read_slowly(start, line_end, prefix)
                if end < line_end:
                    prefix += self._suffix(end, line_end)
            if end > line_end:
                self._line, line_end = self._line + text.count("\n", start, end), text.find("\n", end)
            self._position = end
            if found:
                found.at, found.clock, found.words = read_prefix(heading or prefix)
                found.charger = named_charger(found.words)
                if not is_first and last and last.line == found.line:
                    found.charger = found.charger or last.charger
                    if found.clock is Clock.NONE:
                        found.at, found.clock = last.at, last.clock
                yield (last := found)
            else:
                self._allowance.take_frame(0)

    def _heading(self, line_start: int, start: int) -> str:
        """The line above a frame that has no prefix of its own, beyond that of Docker or the like."""
        text = self._text
        above = text.rfind("\n", self._position, line_start - 1) + 1
        if not above and self._position:
            return ""
        heading = text[above : min(line_start - 1, above + _LONGEST_PREFIX)]
        prefix = text[line_start : min(start, line_start + _LONGEST_PREFIX)].rstrip()
        return heading if not prefix or heading.translate(_DIGITS).startswith(prefix.translate(_DIGITS)) else ""

    def _suffix(self, end: int, line_end: int) -> str:
        """What follows the last frame of a line, as the time does in some tables."""
        rest = self._text[end : min(line_end, end + 10 * _LONGEST_PREFIX)]
        if _OPENING.search(rest):
            rest = rest.rpartition("]")[2] if end + len(rest) == line_end else ""
        return rest[:_LONGEST_PREFIX] if rest.strip(" \t'\"`,") else ""

    def _pass(self, end: int) -> Iterator[Break]:
        """Over lines without frames, which may say that the link changed, or that something was left out."""
        between, line = self._text[self._position : end], self._line
        self._position, self._line = end, line + between.count("\n")
        for hint in _HINTS:  # Quicker to find than the patterns.
            if hint in between:
                break
        else:
            return
        for number, words in enumerate(between.split("\n")):
            words = words[:_LONGEST_PREFIX]
            if (number and len(words) < 50 and _CUT_HERE.match(words)) or "Suppressed " in words:  # By journald.
                yield Break(line + number, Loss.GAP)
            elif ("nect" in words or "losed" in words) and _is_of_link(words):
                yield Break(line + number, Loss.LINK, words)

    def _read_slowly(self, start: int, line_end: int, prefix: str) -> tuple[Sighting | None, int]:
        """Gives where it ends too. None is for an array that is no OCPP."""
        text, stop, first_stop = self._text, start, 0
        if line_end - start < _LONGEST_PREFIX and _SHORTENED.match(text, start, line_end):
            return self._damaged(text[start:line_end]), line_end
        most = max(line_end, min(start + _LONGEST_FRAME, len(text)))
        for _nested in range(_MOST_NESTED):
            passed, following = stop, _OPENING.search(text, stop + 1, most)
            stop = following.start() if following else most
            first_stop = first_stop or stop
            for candidate, length in _spellings(text[start:stop], prefix):
                try:
                    size = _decode(candidate)[1]
                except (ValueError, RecursionError):
                    continue
                end = max(start + length, passed + 1) if length else start + size
                return self._whole(candidate[:size]), end
            if stop == most:
                break
        candidates = [candidate for candidate, _length in _spellings(text[start:first_stop], prefix)]
        return next(filter(None, map(self._broken, reversed(candidates))), None), min(first_stop, line_end)

    def _whole(self, array: str) -> Sighting | None:
        try:
            data = array.encode()
        except UnicodeEncodeError:  # The file was saved in a code page.
            return self._damaged(array)
        frame = parse_frame(data)
        if _is_ocpp(frame) or ((head := _HEAD.match(array)) and (head[5] in ACTIONS or (head[2] and head[1] in "34"))):
            return Sighting(self._line, data, frame)
        return None

    def _broken(self, text: str) -> Sighting | None:
        line = text.partition("\n")[0].rstrip()
        found = self._damaged(text)
        if found and line.isascii() and re.search(r"\}\s?\]$", line[-3:]) and not _ELLIPSIS.search(line):
            try:
                orjson.loads(line)
            except orjson.JSONDecodeError as error:
                found.data, found.may_be_as_sent = line.encode(), True
                found.is_damaged = not _FIRMWARE_SLIP.match(line, error.pos)
        return found

    def _damaged(self, text: str) -> Sighting | None:
        """Only its type, its id and its action are kept."""
        head = _HEAD.match(text)
        if head is None or head[1] not in "234" or (head[3] and not head[4]):
            return None
        id = (head[2] or head[3] or "").encode(errors="replace").decode()
        frame = Unusable(int(head[1]), id if head[4] and not _ELLIPSIS.search(id) else None, ())
        return Sighting(self._line, head[0].encode(errors="replace"), frame, is_damaged=True)


def action_of(sighting: Sighting) -> str:
    """Of a CALL, even a damaged one."""
    frame = sighting.frame
    if type(frame) is Call:
        return frame.action
    head = _HEAD.match(sighting.data[:1000].decode(errors="replace")) if type(frame) is Unusable else None
    return (head and head[5]) or ""


def is_call(frame: Frame) -> bool:
    return type(frame) is Call or (type(frame) is Unusable and frame.type == CALL)


def _is_of_link(words: str) -> bool:
    return bool(_LINK_WORD.search(words) and _OF_THE_LINK.search(words) and not _OF_THE_VEHICLE.search(words))


def _is_ocpp(frame: Frame) -> bool:
    """Beyond doubt, unlike `[3, 4, 5]` or `[2, "a", "b"]`."""
    if not frame.deviations:
        return True
    if isinstance(frame, Call):
        return frame.action in ACTIONS or bool(frame.payload)
    if isinstance(frame, CallResult):
        return bool(frame.payload) or [each.rule for each in frame.deviations] == ["element-type"]
    return isinstance(frame, CallError) and bool(frame.code)


def _spellings(text: str, prefix: str) -> Iterator[tuple[str, int]]:
    """The text as it stands, and then without what a logger did to it that can be undone exactly.

    Each comes with the length that it took up in the log, or 0 where that is the array's own.
    """
    yield text, 0
    line = text.partition("\n")[0]
    before_id = line[: line.find('"', 0, 100) + 2] if '"' in line[:100] else ""
    if '\\"' in before_id:
        length = 0
        with suppress(ValueError):
            while '\\"' in line[: line.find('"') + 1]:  # A string within a string is escaped twice.
                body = _matched(_STRING_BODY, line)
                line, length = json.loads(f'"{body}"', strict=False), length or len(body)
                yield line, length
    elif before_id.endswith('""'):
        cell = _matched(_CELL_BODY, text)
        yield cell.replace('""', '"'), len(cell)
    elif "&quot;" in text[:100]:
        yield html.unescape(text), len(line)
    elif len(line) + 1 < len(text) and not line.rstrip().endswith("}]"):
        yield from _joined(line, text[len(line) + 1 :], prefix)


def _joined(first: str, rest: str, prefix: str) -> Iterator[tuple[str, int]]:
    """A frame with its further lines, without their prefixes and without other programs' lines between them."""
    masked = prefix.translate(_DIGITS)
    if same := re.match(r".*[\s:]", os.path.commonprefix([prefix, rest[: len(prefix)]])):  # noqa: RUF071 - not paths
        # A logger with a fixed width cuts a frame anywhere, and writes the very same prefix before each piece.
        pieces = takewhile(lambda line: line.startswith(same[0]), rest.split("\n"))
        if re.search(r"\d:\d\d", same[0]) and len(first) >= _NARROWEST:
            yield first + "".join(line[same.end() :] for line in pieces), len(first)
    for line in rest.split("\n", 8)[:8]:
        shared = os.path.commonprefix([masked, line[: len(masked)].translate(_DIGITS)])  # noqa: RUF071 - not paths
        shared = shared[: max(shared.rfind(" "), shared.rfind("\t")) + 1]
        if _JSON_ONLY.fullmatch(line, len(shared)):
            lines = _prefixed(shared).findall(rest)
            yield "\n".join([first, *lines]), len(first)
            yield "\n".join([first, *filter(_JSON_ONLY.fullmatch, lines)]), len(first)
            return


@lru_cache(maxsize=64)
def _prefixed(masked: str) -> re.Pattern[str]:
    return re.compile("^" + re.escape(masked).replace("0", r"\d") + "(.*)", re.MULTILINE)


def _matched(pattern: re.Pattern[str], text: str) -> str:
    found = pattern.match(text)
    return found[0] if found else ""


def _docker_line(record: str) -> str:
    """A line of Docker's own files, as `docker logs -t` prints it."""
    try:
        fields = orjson.loads(record)
        return f"{fields['time']} {fields['log'].rstrip()}"
    except (ValueError, KeyError, TypeError, AttributeError):
        return record
