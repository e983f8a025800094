"""A charger and our responder, talking through a journal that the rules watch."""

import json
import re
from datetime import UTC, datetime, timedelta
from functools import partial

from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.frames import encode_call, encode_result
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.steering import encode_steering

BOOT = {"chargePointVendor": "Example", "chargePointModel": "One"}


class Conversation:
    def __init__(self, house_rules=None):
        self.inspector = Inspector(house_rules)
        self.now = datetime(2026, 3, 2, 4, tzinfo=UTC)
        self.entries, self.findings = [], []
        self.connection = 0

    @property
    def state(self):
        return self.inspector.state

    def booted(self):
        self.connect()
        self.boot()
        self.status("Available", connector=0)
        self.status("Available")
        return self

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)

    def record(self, kind, data):
        entry = Entry(len(self.entries) + 1, self.now, kind, data)
        self.entries.append(entry)
        for finding in self.inspector.apply(entry):
            assert set(re.findall(r"\{(\w+)\}", finding.message.code)) <= set(finding.placeholders)
            self.findings.append(finding)
        return entry

    def event(self, kind, /, **details):
        return self.record(kind, encode_details(**details))

    def connect(self):
        self.connection += 1
        self.event(Kind.CONNECTED, connection=self.connection)

    def reconnect(self, cause="lost"):
        self.event(Kind.DISCONNECTED, connection=self.connection, cause=cause)
        self.connect()

    def steer(self, *rules, seconds=600):
        self.record(Kind.STEER, encode_steering(rules, self.now + timedelta(seconds=seconds)))

    def send(self, frame):
        """The charger sends bytes, or a list to write as JSON. Gives our whole answer, if any."""
        entry = self.record(Kind.IN, frame if isinstance(frame, bytes) else json.dumps(frame).encode())
        answer = respond(self.state, entry)
        return answer and json.loads(self.record(Kind.OUT, answer).data)

    def call(self, action, /, id=None, **payload):
        """Gives the payload of our answer, or its error code."""
        return self.send(encode_call(id or f"m{len(self.entries)}", action, payload))[2]

    def command(self, action, /, **payload):
        id = f"s{len(self.entries)}"
        self.record(Kind.OUT, encode_call(id, action, payload))
        return id

    def reply(self, id, /, **payload):
        assert self.send(encode_result(id, payload)) is None

    def boot(self, **fields):
        return self.call("BootNotification", **BOOT | fields)

    def status(self, status, connector=1, error="NoError", **more):
        return self.call("StatusNotification", connectorId=connector, status=status, errorCode=error, **more)

    def start(self, connector=1, meter=1000, tag="CARD", **more):
        payload = {"connectorId": connector, "idTag": tag, "meterStart": meter, "timestamp": self.now} | more
        return self.call("StartTransaction", **payload)["transactionId"]

    def stop(self, transaction, meter=2000, **more):
        payload = {"transactionId": transaction, "meterStop": meter, "timestamp": self.now} | more
        return self.call("StopTransaction", **payload)

    def meter(self, transaction, *samples, connector=1, after=10, at=None):
        self.wait(after)
        named = {} if transaction is None else {"transactionId": transaction}
        groups = [{"timestamp": at or self.now, "sampledValue": [sample(each) for each in samples]}]
        return self.call("MeterValues", connectorId=connector, meterValue=groups, **named)

    def configuration(self, **values):
        keys = [{"key": key, "readonly": False, "value": value} for key, value in values.items()]
        self.reply(self.command("GetConfiguration"), configurationKey=keys)

    def rules(self):
        return [finding.rule for finding in self.findings]

    def faults(self):
        """The rules of the errors and warnings."""
        return [finding.rule for finding in self.findings if finding.severity is not Severity.NOTE]

    def only(self):
        (finding,) = self.findings
        return finding


def sample(value, **labels):
    return value if isinstance(value, dict) else {"value": str(value), **labels}


def watts(value, **labels):
    return sample(value, **{"measurand": "Power.Active.Import", "unit": "W"} | labels)


def lines(kind, value):
    return [kind(value, phase=phase) for phase in ("L1", "L2", "L3")]


amps = partial(sample, measurand="Current.Import", unit="A")
volts = partial(sample, measurand="Voltage", unit="V")
offered_amps = partial(sample, measurand="Current.Offered", unit="A")
offered_watts = partial(sample, measurand="Power.Offered", unit="W")
