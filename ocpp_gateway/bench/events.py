"""The journal entries of a run, and those that others write to it: an operator's answer and a cancellation."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from certification.text import Text, Value, load
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details


class Event(StrEnum):
    """`details["event"]` of a `Kind.BENCH` entry, with the keys that come with it."""

    RUN_STARTED = "run-started"  # The fields of `RunStart`.
    OPENING = "opening"  # What the gateway knew of the charger by then.
    RECOVERING = "recovering"  # After a lost worker.
    RUN_ENDING = "run-ending"
    RUN_ENDED = "run-ended"
    CASE_STARTED = "case-started"  # case
    CASE_ENDED = "case-ended"  # case, and `broken` if it could not reach its own end
    OBSERVING = "observing"  # name
    OBSERVED = "observed"  # name
    TIMEOUT = "timeout"  # A wait ran out. Its time is all that it says.
    STALL = "stall"  # seconds: the gateway or the worker stood still for so long, until now
    CLOCK_STEP = "clock-step"  # seconds: the lab's clock was set forward by so much
    SPOILED = "spoiled"  # by, since, forget: the try from that position on does not count, nor do these notes
    NOTED = "noted"  # name, value: what later cases of the run need not find out again
    UNDO = "undo"  # name, values: how to take back the change that follows
    UNDONE = "undone"  # name, restored
    RIG_REQUEST = "rig-request"  # path, fields
    RIG_REPLY = "rig-reply"  # path, outcome, body, cause
    POWER_CUT = "power-cut"  # The rules read it too: a boot is now due.
    INBOX = "inbox"  # scheme, inbox
    INBOX_DOWN = "inbox-down"  # The lab could not have taken the file.
    OBSTACLES = "obstacles"  # cause: a list of `Obstacle`
    ADDRESS = "address"  # secure, url
    EQUIPMENT = "equipment"  # what, body: a method of `Equipment`, and what it gave
    DOWNLOAD = "download"  # folder, name, size, sha256: the inbox has handed the charger a file
    WARNING = "warning"  # text: for the operator, who need not answer
    PROMPT = "prompt"  # See `Prompt`.
    PROMPT_CLOSED = "prompt-closed"  # prompt, why ("answered", "happened", "expired" or "abandoned")
    ANSWER = "answer"  # See `Answer`.
    CANCEL = "cancel"  # run, by


def encode_event(event: Event, **details: Any) -> bytes:
    return encode_details(event=event, **details)


def event_of(entry: Entry) -> str | None:
    return entry.details.get("event") if entry.kind is Kind.BENCH else None


def file_named_by(entry: Entry) -> Mapping[str, Any] | None:
    """The name, size and sha256 of an upload, or of what came with an answer."""
    if entry.kind is Kind.UPLOAD:
        return entry.details
    return entry.details.get("file") if event_of(entry) == Event.ANSWER else None


def encode_cancel(run: str, by: str) -> bytes:
    """A `Kind.BENCH` entry. The case in progress stops as soon as it reads it, and cleans up."""
    return encode_event(Event.CANCEL, run=run, by=by)


@dataclass(frozen=True)
class RunStart:
    """The entry that begins a run: all that its cases may know of it."""

    id: str
    cases: tuple[str, ...]  # In the order of running.
    attended: bool = False  # Whether anyone answers prompts.
    official: bool = False  # Then only connections with the official credential are evidence.
    campaign: str = ""
    evidence_from: int | None = None  # Where the campaign's frames begin, if before this run.

    def encode(self) -> bytes:
        return encode_event(Event.RUN_STARTED, **asdict(self))

    @classmethod
    def load(cls, details: Mapping[str, Any]) -> "RunStart":
        stored = {name: details[name] for name in cls.__dataclass_fields__ if name in details}
        return cls(**{**stored, "cases": tuple(details["cases"])})


class Asking(StrEnum):
    INSTRUCTION = "instruction"  # Answered with no value, when done.
    CHOICE = "choice"  # Answered with a key of `choices`.
    VALUE = "value"  # Answered with a decimal number, as text, in `unit`.
    FILE = "file"


@dataclass(frozen=True)
class Prompt:
    position: int
    at: datetime
    asking: Asking
    text: Text
    seconds: int  # How long it stays open.
    choices: Mapping[str, Value] = field(default_factory=dict)
    unit: str = ""
    step: Mapping[str, Any] = field(default_factory=dict)  # What a rig would have been asked: path, fields.

    @classmethod
    def load(cls, entry: Entry) -> "Prompt":
        details = entry.details
        text = load(details["text"])
        assert isinstance(text, Text)
        choices = {key: load(label) for key, label in details["choices"].items()}
        asking = Asking(details["asking"])
        return cls(
            entry.position, entry.at, asking, text, details["seconds"], choices, details["unit"], details["step"]
        )


@dataclass(frozen=True)
class Answer:
    prompt: int  # Its position. The first answer to it counts.
    by: str
    value: str = ""
    declined: bool = False  # It cannot be done, or there is nothing to read or attach.
    file: Mapping[str, Any] | None = None  # name, size, sha256. Any answer may have one, such as a photo.
    remark: str = ""

    def encode(self) -> bytes:
        """A `Kind.BENCH` entry."""
        return encode_event(Event.ANSWER, **asdict(self))

    @classmethod
    def load(cls, details: Mapping[str, Any]) -> "Answer":
        return cls(**{name: details[name] for name in cls.__dataclass_fields__ if name in details})


def open_prompt(entries: Iterable[Entry]) -> Prompt | None:
    """The prompt that awaits an answer after these entries. There is never more than one."""
    waiting = None
    for entry in entries:
        event = event_of(entry)
        answered = event == Event.ANSWER and waiting is not None and entry.details["prompt"] == waiting.position
        if event == Event.PROMPT:
            waiting = Prompt.load(entry)
        elif answered or event in (Event.PROMPT_CLOSED, Event.CASE_ENDED, Event.RUN_ENDED):
            waiting = None
    return waiting
