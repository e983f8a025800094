"""Tells what kind of file a log is, by its first bytes."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import IO, Any

from certification.text import _
from ocpp_gateway.logs.records import read_records
from ocpp_gateway.logs.sightings import Allowance, Seen, Sighting, UnusableLog
from ocpp_gateway.logs.text import TextReader
from ocpp_gateway.protocol.trace import as_text

_HEAD_BYTES = 64 << 10
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_PCAP = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d")
_BEFORE_OBJECTS = re.compile(r"(?:[\s,\[\0\x1a\ufeff]++|(?:#|//|```)[^\n]*+|(?!))*+\{")


class Format(Enum):
    TRACE = auto()  # Our own, which is taken at its word.
    RECORDS = auto()
    CAPTURE = auto()
    TEXT = auto()


class Source:
    def __init__(self, file: IO[bytes], name: str, allowance: Allowance) -> None:
        self.name, self.allowance = name, allowance
        with self._readable():
            self._head = file.read(_HEAD_BYTES)
            if self._head.startswith(b"\x1f\x8b"):
                file = gzip.GzipFile(fileobj=_Rewound(self._head, file, Allowance(name)))  # type: ignore[assignment]
                self._head = file.read(_HEAD_BYTES)
            if self._head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
                raise UnusableLog(name, _("It is an archive. Unpack the log first."))
            self.format = _format_of(self._head)
        self.file: IO[bytes] = io.BufferedReader(_Rewound(self._head, file, allowance), _HEAD_BYTES)

    def seen(self) -> Iterator[Seen]:
        return map(self._counted, self._seen()) if self.allowance.is_limited else self._seen()

    def _counted(self, each: Seen) -> Seen:
        if isinstance(each, Sighting):
            self.allowance.take_frame(len(each.data))
        return each

    def _seen(self) -> Iterator[Seen]:
        with self._readable():
            if self.format is Format.CAPTURE:
                from ocpp_gateway.logs.capture import read_capture  # dpkt takes long to import.

                yield from read_capture(self.file, self.name, is_pcapng=self._head.startswith(_PCAPNG))
            elif self.format is Format.RECORDS:
                yield from read_records(as_text(self.file), self.name)
            else:
                yield from TextReader(as_text(self.file), self.name, self.allowance)

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise UnusableLog(self.name, _("The file cannot be read: {error}").of(error=error)) from None


def _format_of(head: bytes) -> Format:
    if head.startswith(_PCAP) or (
        head.startswith(_PCAPNG) and head[8:12] in (b"\x4d\x3c\x2b\x1a", b"\x1a\x2b\x3c\x4d")
    ):
        return Format.CAPTURE
    text = as_text(io.BytesIO(head)).read()
    if not _BEFORE_OBJECTS.match(text):
        return Format.TEXT
    keys = set(re.findall(r'(?<!\\)"(\w{1,20})"\s{0,9}:', text))
    if {"schemaVersion", "direction", "messageType"} <= keys or {"t", "frame", "gridcert"} <= keys:
        return Format.RECORDS
    return Format.TRACE if {"t", "dir", "frame"} <= keys or {"t", "event"} <= keys else Format.TEXT


class _Rewound(io.RawIOBase):
    """A file from its start again, which a pipe cannot seek to."""

    def __init__(self, head: bytes, rest: IO[bytes], allowance: Allowance) -> None:
        self._head, self._rest, self._allowance = io.BytesIO(head), rest, allowance

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        self._allowance.take_bytes(len(data))
        buffer[: len(data)] = data
        return len(data)
