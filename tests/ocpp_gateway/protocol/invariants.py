"""What must hold for any bytes at all. The property tests and the fuzzer share it."""

import io
from datetime import UTC, datetime, timedelta

from certification.console import UnusableInput
from ocpp_gateway.protocol.frames import Call, CallError, CallResult, Unusable, parse_frame
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.samples import POWER, samples, total
from ocpp_gateway.protocol.trace import read_trace, trace_line
from ocpp_gateway.protocol.validation import payload_deviations

START = datetime(2026, 3, 2, 4, tzinfo=UTC)


def check_frames(frames, round_trips=True):
    """Takes (kind, bytes) pairs. Our own answers are added, as the gateway adds them."""
    inspector, redactor, entries = Inspector("pea-volta"), Redactor(["a-secret-key"]), []

    def record(kind, data):
        entries.append(Entry(len(entries) + 1, START + timedelta(seconds=7 * len(entries)), kind, data))
        _judge(inspector, entries[-1])
        return entries[-1]

    for kind, data in frames:
        redacted = redactor.incoming(data) if kind is Kind.IN else redactor.outgoing(data)
        assert len(redacted) == len(data)
        entry = record(kind, redacted)
        assert entry.frame.deviations or not isinstance(entry.frame, Unusable)
        answer = respond(inspector.state, entry, data)
        if isinstance(entry.frame, Call) and kind is Kind.IN:
            total(samples(entry.frame.payload), POWER)
            assert answer
        if answer:
            _check_answer(entry.frame, parse_frame(answer))
            assert parse_frame(answer).id == entry.frame.id or redacted != data
            record(Kind.OUT, answer)
    if round_trips:
        assert Inspector.restore(inspector.snapshot()) == inspector
        assert list(read_trace(io.BytesIO(b"".join(map(trace_line, entries))))) == entries


def check_trace(data):
    inspector = Inspector("pea-volta")
    for entry in _readable_entries(data):
        _judge(inspector, entry)
        respond(inspector.state, entry)


def check_trace_lines(data):
    entries = list(_readable_entries(data))
    assert list(read_trace(io.BytesIO(b"".join(map(trace_line, entries))))) == entries


def _readable_entries(data):
    try:
        yield from read_trace(io.BytesIO(data))
    except UnusableInput as refusal:
        assert "\n" not in str(refusal)  # noqa: PT017 - most bytes are refused, but not all


def _judge(inspector, entry):
    for finding in inspector.apply(entry):
        assert str(finding.message).encode()
        hash(finding.group_key)


def _check_answer(asked, answer):
    assert isinstance(answer, CallResult | CallError)
    if isinstance(answer, CallResult):
        assert payload_deviations(asked.action, answer.payload, reply=True) == []
