"""Writes a journal's frames as programs log them, real ones and invented ones."""

import csv
import html
import io
import json
from datetime import timedelta

from ocpp_gateway.logs.conversation import line_of
from ocpp_gateway.logs.linting import Linting
from ocpp_gateway.protocol.journal import IN, OUT
from ocpp_gateway.protocol.timestamps import format_timestamp

ZONE = timedelta(hours=7)


class Logged:
    def __init__(self, entry, name):
        self.name, self.text, self.is_in = name, entry.data.decode(), entry.kind is IN
        self.at, self.local, self.utc = entry.at, entry.at + ZONE, format_timestamp(entry.at)
        self.stamp = f"{self.local:%Y-%m-%d %H:%M:%S.%f}"[:-3]

    def say(self, from_charger, to_charger):
        return from_charger if self.is_in else to_charger

    @property
    def laid_out(self):
        return json.dumps(json.loads(self.text), indent=2)


def steve(f):
    thread = f"(qtp1-{len(f.text) % 5})"
    session = f"[chargeBoxId={f.name}, sessionId=5f1c]"
    return f"[INFO ] {f.stamp} WebSocketLogger {thread} - {session} {f.say('Received', 'Sending')}: {f.text}"


def evcc(f):
    return f"[ocpp  ] TRACE {f.local:%Y/%m/%d %H:%M:%S} {f.say('recv', 'send')} {f.name}: {f.text}"


def home_assistant(f):
    return f"{f.stamp} INFO (MainThread) [ocpp] {f.name}: {f.say('receive message', 'send')} {f.text}"


def with_websockets(f):
    """That package logs each frame too, shortened."""
    short = f.text if len(f.text) < 75 else f"{f.text[:48]}...{f.text[-24:]}"
    echo = f"{f.stamp} DEBUG (MainThread) [websockets.server] {f.say('<', '>')} TEXT '{short}' [{len(f.text)} bytes]"
    return "\n".join(f.say([echo, home_assistant(f)], [home_assistant(f), echo]))


def python_charger(f):
    return f"INFO:ocpp:{f.name}: {f.say('send', 'receive message')} {f.text}"


def both_sides(f):
    return f"INFO:ocpp:{f.name}: send {f.text}\nINFO:ocpp:{f.name}: receive message {f.text}"


def everest(f):
    return f"{f.utc}: {f.say('ChargePoint>CentralSystem', 'CentralSystem>ChargePoint ')} Message \n{f.laid_out}\n"


def microocpp(f):
    return f"[MO] {f.say('Send', 'Recv')}: {f.text}"


def octt(f):
    return f"[{f.stamp[11:]}] [msg-{f.say('in', 'out')}]  {f.text}"


def open_trace(f):
    direction, kind = f.say("cp-to-csms", "csms-to-cp"), "CALL" if f.text.startswith("[2") else "CALLRESULT"
    record = {"schemaVersion": "1.1", "timestamp": f.utc, "transport": "json", "chargePointId": f.name}
    return json.dumps(record | {"direction": direction, "messageType": kind, "raw": f.text})


def journald(f):
    """Every line has the prefix, and another program writes in between."""
    lines = [f"{f.local:%b %d %H:%M:%S} host manager[512]: {line}" for line in everest(f).splitlines()]
    return "\n".join([*lines[:3], f"{f.local:%b %d %H:%M:%S} host kernel: eth0 [3, 4, 5] is up", *lines[3:]])


def compose(f):
    text = f"{f.stamp} INFO (MainThread) [ocpp] {f.name}: {f.say('receive message', 'send')} {f.laid_out}"
    lines = [f"\x1b[36mhass-1  |\x1b[0m {line}" for line in text.splitlines()]
    return "\n".join([*lines, '\x1b[33mdb-1    |\x1b[0m mqtt connected, topics [2, "a", "b"]'])


def docker_file(f):
    return json.dumps({"log": evcc(f) + "\n", "stream": "stdout", "time": f.utc}, separators=(",", ":"))


def json_lines(f):
    return json.dumps({"msg": f"{f.say('rx', 'tx')} {f.text}", "ts": f.at.timestamp(), "chargePointId": f.name})


def nested_json(f):
    return json.dumps({"time": f.utc, "station": f.name, "way": f.say("up", "down"), "message": json.loads(f.text)})


def spreadsheet(f):
    csv.writer(row := io.StringIO()).writerow([f.name, f.say("Eingang", "Ausgang"), f.text, f.utc])
    return row.getvalue().rstrip()


def web_page(f):
    return f"<tr><td>{f.utc}</td><td>{f.say('up', 'down')}</td><td>{html.escape(f.text)}</td></tr>"


def arrows(f):
    return f"{f.at.isoformat()} [{f.name}] {f.say('<--', '-->')} {f.text} ({len(f.text)} B)"


def fixed_width(f):
    whole = f"{f.say('->', '<-')} {f.text}"
    return "\n".join(f"{f.utc}:COM:rpc.c:68:{whole[at : at + 80]}" for at in range(0, len(whole), 80))


NAMING = [steve, evcc, home_assistant, python_charger, both_sides, open_trace, compose, docker_file]
NAMING += [json_lines, nested_json, spreadsheet, arrows, with_websockets]
SHAPES = [*NAMING, everest, microocpp, octt, journald, web_page, fixed_width]


def frames_of(entries):
    return [entry for entry in entries if entry.kind in (IN, OUT)]


def lines(shape, entries, name="CP1"):
    return [shape(Logged(entry, name)) for entry in frames_of(entries)]


class Linted:
    def __init__(self, log, plan=None, only=None):
        data = log if isinstance(log, bytes) else "\n".join(log).encode()
        self.linting = Linting(io.BytesIO(data), "log", plan, only)
        self.judged = list(self.linting.judged())
        self.findings = [finding for each in self.judged for finding in each.findings]
        self.rules = [finding.rule for finding in self.findings]
        self.lines = [line_of(finding.position) for finding in self.findings]
        self.omitted = {reason.value: each.first for reason, each in self.linting.omitted.items()}
        self.frames = [(each.entry.kind, each.entry.frame) for each in self.judged]
