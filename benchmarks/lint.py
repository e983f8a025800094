"""Times `ocpp_lint --json` on a million frames, and one message's way through the rules beside the `ocpp` package.

The clean frames are also timed as three other programs log them.

python benchmarks/lint.py [--frames N] [--only NAME] [--json]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import orjson
from ocpp import messages

from ocpp_gateway.protocol.frames import encode_call, encode_result
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.timestamps import format_timestamp

START = datetime(2026, 3, 2, tzinfo=UTC)
PERIOD = timedelta(seconds=5)
TRANSACTION = 1001
MESSAGES = 1000
ZONE = timedelta(hours=7)


def meter_values(number: int, *, faulty: bool) -> dict[str, Any]:
    """The six measurands of the PEA VOLTA plan. A faulty one has three findings, of which one never repeats."""
    energy = 10 * number
    readings = [
        ("Energy.Active.Import.Register", energy if faulty else str(energy), "Wh"),
        ("Power.Active.Import", "7200", "W"),
        ("Power.Offered", "7400", "W"),
        ("Current.Import", "31.3", "A"),
        ("Voltage", "230.1", "Volt" if faulty else "V"),
        ("SoC", "55", "Percent"),
    ]
    samples = [
        {"value": value, "context": "Sample.Periodic", "measurand": measurand, "location": "Outlet", "unit": unit}
        for measurand, value, unit in readings
    ]
    group = {"timestamp": START + number * PERIOD, "sampledValue": samples}
    return {"connectorId": 1, "transactionId": TRANSACTION, "meterValue": [group], **({"seq": 1} if faulty else {})}


def exchanges(*, faulty: bool = False) -> Iterator[tuple[datetime, bytes, bytes]]:
    """A boot, a start, and meter values without end: when each is sent, the CALL and its answer."""
    boot = {"status": "Accepted", "currentTime": START, "interval": 300}
    start = {"connectorId": 1, "idTag": "CARD", "meterStart": 0, "timestamp": START}
    started = {"transactionId": TRANSACTION, "idTagInfo": {"status": "Accepted"}}
    identity = {"chargePointVendor": "Example", "chargePointModel": "Bench"}
    yield START, encode_call("boot", "BootNotification", identity), encode_result("boot", boot)
    yield START, encode_call("start", "StartTransaction", start), encode_result("start", started)
    for number in range(1, sys.maxsize):
        id = str(uuid.UUID(int=number))
        call = encode_call(id, "MeterValues", meter_values(number, faulty=faulty))
        yield START + number * PERIOD, call, encode_result(id, {})


def as_trace(at: datetime, direction: str, frame: str) -> str:
    return json.dumps({"t": format_timestamp(at), "dir": direction, "frame": frame}) + "\n"


def as_steve(at: datetime, direction: str, frame: str) -> str:
    logger = f"de.rwth.idsg.steve.ocpp.ws.WebSocketLogger (qtp1-{at.second}) - [chargeBoxId=CP1, sessionId=5f1c]"
    verb = "Received" if direction == "in" else "Sending"
    return f"[INFO ] {at + ZONE:%Y-%m-%d %H:%M:%S},000 {logger} {verb}: {frame}\n"


def as_everest(at: datetime, direction: str, frame: str) -> str:
    way = "ChargePoint>CentralSystem" if direction == "in" else "CentralSystem>ChargePoint"
    laid_out = orjson.dumps(orjson.loads(frame), option=orjson.OPT_INDENT_2).decode()
    return f"{format_timestamp(at)}: {way} \n{laid_out}\n\n"


def as_docker(at: datetime, direction: str, frame: str) -> str:
    line = f"[ocpp  ] TRACE {at:%Y/%m/%d %H:%M:%S} {'recv' if direction == 'in' else 'send'} CP1: {frame}\n"
    return orjson.dumps({"log": line, "stream": "stdout", "time": format_timestamp(at)}).decode() + "\n"


SHAPES = {"clean": as_trace, "faulty": as_trace, "steve": as_steve, "everest": as_everest, "docker": as_docker}


def write_frames(path: Path, frames: int, name: str) -> None:
    """The faulty trace leaves out our answers to meter values, so that every frame has findings."""
    faulty = name == "faulty"
    with path.open("w") as file:
        for at, call, answer in exchanges(faulty=faulty):
            lines = [("in", call)] if faulty and at > START else [("in", call), ("out", answer)]
            for direction, frame in lines:
                file.write(SHAPES[name](at, direction, frame.decode()))
            frames -= len(lines)
            if frames <= 0:
                return


def time_lint(trace: Path) -> dict[str, Any]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "portal", "ocpp_lint", str(trace), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        summary = json.loads(process.stdout.readline() + b"]}")
        while process.stdout.read(1 << 20):
            pass
        _pid, _status, usage = os.wait4(process.pid, 0)
    return {
        "frames": summary["frames"],
        "file_mb": round(trace.stat().st_size / 1e6),
        "findings": sum(summary["counts"].values()),
        "seconds": round(time.perf_counter() - began, 1),
        "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 1),
        "peak_mb": round(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)),
    }


def time_message() -> dict[str, float]:
    """Microseconds of CPU for one MeterValues and its answer, with no socket and no storage on either side."""
    calls = [(at, call) for _number, (at, call, _answer) in zip(range(MESSAGES), exchanges(faulty=False), strict=False)]
    ours, theirs = (min(_cpu_seconds(work, calls) for _round in range(3)) for work in (_gridcert, _ocpp_package))
    scale = 1e6 / MESSAGES
    return {
        "gridcert_us": round(ours * scale, 1),
        "ocpp_us": round(theirs * scale, 1),
        "ratio": round(theirs / ours, 1),
    }


def _gridcert(calls: list[tuple[datetime, bytes]]) -> None:
    inspector, redactor = Inspector(), Redactor(["a-key-of-20-letters!"])
    for number, (at, call) in enumerate(calls):
        entry = Entry(2 * number + 1, at, Kind.IN, redactor.incoming(call))
        findings = inspector.apply(entry)
        answer = respond(inspector.state, entry, call)
        assert answer
        assert not findings
        inspector.apply(Entry(2 * number + 2, at, Kind.OUT, redactor.outgoing(answer)))


def _ocpp_package(calls: list[tuple[datetime, bytes]]) -> None:
    for _at, call in calls[2:]:
        message = messages.unpack(call.decode())
        messages._validate_payload(message, "1.6")
        result = message.create_call_result({})
        messages._validate_payload(result, "1.6")
        result.to_json()


def _cpu_seconds(work: Any, calls: list[tuple[datetime, bytes]]) -> float:
    began = time.process_time()
    work(calls)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--only", choices=SHAPES, help="time just this trace")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    figures: dict[str, Any] = {"message": time_message()}
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder) / "trace.jsonl"
        for name in [options.only] if options.only else SHAPES:
            write_frames(trace, options.frames, name)
            figures[name] = time_lint(trace)
    if options.json:
        print(json.dumps(figures, indent=2))
    else:
        for name, row in figures.items():
            print(f"{name:<8}", "  ".join(f"{key} {value:,}" for key, value in row.items()))


if __name__ == "__main__":
    main()
