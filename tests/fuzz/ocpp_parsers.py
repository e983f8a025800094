"""Coverage-guided fuzzing of the frame and trace parsers, the responder and the rules. It is not part of CI.

pip install atheris
python -m tests.fuzz.ocpp_parsers CORPUS_DIR -max_total_time=600
"""

import gzip
import json
import sys
from datetime import timedelta
from pathlib import Path
from zlib import crc32

import atheris

with atheris.instrument_imports(include=["ocpp_gateway"], exclude=["ocpp_gateway.protocol.memory"]):
    from ocpp_gateway.protocol.frames import parse_frame
    from ocpp_gateway.protocol.journal import Kind
    from ocpp_gateway.protocol.redaction import Redactor
    from ocpp_gateway.protocol.schemas import fields, schema_of
    from ocpp_gateway.protocol.steering import AnswerBoot, Refuse
    from ocpp_gateway.protocol.trace import trace_line
    from tests.ocpp_gateway.protocol.conversation import Conversation, watts
    from tests.ocpp_gateway.protocol.examples import MESSAGES, example, exchange
    from tests.ocpp_gateway.protocol.invariants import check_frames, check_trace, check_trace_lines

VALUES = ["null", "[]", "{}", "true", "-1", "0", "1e999", "1.5", '""', '"\\ud800"', "18446744073709551616", '"1e999"']


def fuzz(data):
    """The first byte picks the target. The parsers alone are many times quicker, and get most of the runs."""
    target, data = data[:1], data[1:]
    if target == b"C":  # Frames on lines of their own, ours after a `>`, through the rules and the responder.
        frames = [(Kind.OUT, line[1:]) if line[:1] == b">" else (Kind.IN, line) for line in data.split(b"\n")]
        check_frames(frames, round_trips=crc32(data) % 16 == 0)
    elif target == b"R":  # A trace, through the rules.
        check_trace(data)
    elif target == b"T":
        check_trace_lines(data)
    else:
        assert len(Redactor().incoming(data)) == len(data)
        frame = parse_frame(data)
        assert frame.deviations or json.loads(data)[1] == frame.id


def mutate(data, max_size, seed):
    """Every other time swaps a JSON value for an awkward one, since most changes of a byte only break the JSON."""
    colons = [index for index, byte in enumerate(data) if byte == ord(":") and data[index - 1] == ord('"')]
    if seed % 2 or not colons:
        return atheris.Mutate(data, max_size)
    start = colons[seed // 2 % len(colons)] + 1
    rest = data[start:].decode("latin-1").lstrip()
    try:
        _value, end = json.JSONDecoder().raw_decode(rest)
    except (ValueError, RecursionError):
        return atheris.Mutate(data, max_size)
    return (data[:start] + VALUES[seed // 1000 % len(VALUES)].encode() + rest[end:].encode("latin-1"))[:max_size]


def conversations():
    for action, reply in MESSAGES:
        talk = Conversation()
        exchange(talk, action, reply, example(schema_of(action, reply=reply)))
        yield talk
    talk = Conversation().booted()
    transaction = talk.start()
    talk.meter(transaction, 1000, watts(7000))
    talk.meter(transaction, 1020, watts(7000))
    talk.stop(transaction, transactionData=[{"timestamp": talk.now - timedelta(seconds=1), "sampledValue": [watts(1)]}])
    yield talk
    talk = Conversation()
    talk.connect()
    talk.steer(AnswerBoot("Pending", 60, times=1), Refuse("Authorize", {"idTag": "A"}))
    talk.boot()
    talk.event(Kind.CARDS, tags=["A"])
    talk.event(Kind.COMMAND, id="c", action="Reset", payload={}, timeout=30)
    talk.event(Kind.UNANSWERED, id="c", cause="timeout")
    talk.event(Kind.FAULT, rule="frame-too-large", values={"limit": 1})
    talk.event(Kind.BENCH, event="power-cut")
    talk.event(Kind.PING, dir="in")
    talk.command("ChangeConfiguration", key="AuthorizationKey", value="00112233445566778899aabbccddeeff")
    talk.command("GetDiagnostics", location="ftp://user:a-password@127.0.0.1/?token=abc")
    talk.reconnect()
    yield talk


def write_seeds(corpus):
    corpus.mkdir(parents=True, exist_ok=True)
    for number, talk in enumerate(conversations()):
        frames = [b">" * (entry.kind is Kind.OUT) + entry.data for entry in talk.entries if entry.kind in ("in", "out")]
        (corpus / f"frames-{number}").write_bytes(b"C" + b"\n".join(frames))
        (corpus / f"frame-{number}").write_bytes(b"P" + frames[-2].removeprefix(b">"))
        lines = [trace_line(entry) for entry in talk.entries]
        (corpus / f"rules-{number}").write_bytes(b"R" + b"".join(lines))
        for line in lines:
            (corpus / f"line-{crc32(line)}").write_bytes(b"T" + line)
    for encoding in ("utf-8-sig", "utf-16", "utf-32-be"):
        (corpus / encoding).write_bytes(b"T" + (lines[0] + lines[-1]).decode().encode(encoding))
    (corpus / "gzip").write_bytes(b"T" + gzip.compress(lines[-1], mtime=0))
    every = [field for action, reply in MESSAGES for field in fields(schema_of(action, reply=reply))]
    words = {word for route, schema, _required in every for word in (route[-1], *schema.get("enum", ()))}
    dictionary = corpus.with_suffix(".dict")
    dictionary.write_text("".join(f'"{word}"\n' for word in sorted(words)))
    return dictionary


if __name__ == "__main__":
    words = write_seeds(Path(sys.argv[1]))
    settings = [f"-dict={words}", "-max_len=4096", "-timeout=60", "-entropic_scale_per_exec_time=1"]
    atheris.Setup([sys.argv[0], *settings, *sys.argv[1:]], fuzz, custom_mutator=mutate)
    atheris.Fuzz()
