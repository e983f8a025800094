"""A small central system in virtual time, so that the simulator is tested without the judge."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.effects import Close, Connect, Download, Ping, Send, Upload
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.maker import release

START = datetime(2026, 3, 2, 4, 1, tzinfo=UTC)
URL = "ws://127.0.0.1:9/ocpp/SIM"
ACCEPTED = {"idTagInfo": {"status": "Accepted"}}
REFUSE = "answer with a CALLERROR"
IGNORE = "do not answer"


@dataclass
class Heard:
    second: float
    action: str
    payload: dict


class Central:
    def __init__(self, *, faults=(), habits=(), answers=None, plugs_itself=False, **hardware):
        self.charger = Charger(
            URL, hardware=Hardware(**hardware), faults=faults, habits=habits, plugs_itself=plugs_itself
        )
        self.now = START
        self.answers = answers or {}  # By action, in place of the usual answer.
        self.reachable = True
        self.uploads_work = True
        self.heard, self.frames, self.effects, self.pings = [], [], [], []
        self.replies = {}
        self.transaction_id = 100
        self.charger.start(self.now)
        self.wait(0)

    @property
    def second(self):
        return (self.now - START).total_seconds()

    def wait(self, seconds):
        end = self.now + timedelta(seconds=seconds)
        self._carry_out()
        while self.charger.wake_at and self.charger.wake_at <= end:
            self.now = self.charger.wake_at
            self.charger.advance(self.now)
            self._carry_out()
        self.now = end

    def send(self, text):
        self.charger.received(text, self.now)
        self.wait(0)

    def call(self, action, /, **payload):
        """The answer's payload, a CALLERROR's code, or None."""
        message_id = f"c{len(self.frames)}"
        self.send(json.dumps([2, message_id, action, payload]))
        for _ in range(100):
            if message_id not in self.replies:
                self.wait(0.1)
        return self.replies.get(message_id)

    def status_of(self, action, /, **payload):
        return self.call(action, **payload)["status"]

    def configure(self, **values):
        for key, value in values.items():
            assert self.status_of("ChangeConfiguration", key=key, value=str(value)) == "Accepted"

    def rig(self, method, path, **fields):
        reply = self.charger.rig(method, f"/api/{path}", fields, self.now)
        self.wait(0)
        return reply

    def plug(self, state, connector=1):
        assert self.rig("POST", "set_state", state=state, connector=connector).status == 200
        self.wait(1)

    def act(self, action, **fields):
        assert self.rig("POST", "action", action=action, **fields).status == 200
        self.wait(1)

    def offer(self, connector=1):
        return self.rig("GET", "status", connector=connector).body["wallbox_advertised_max_current_amps"]

    def charge(self, connector=1, **request):
        self.plug("C", connector)
        assert self.status_of("RemoteStartTransaction", idTag="TAG", connectorId=connector, **request) == "Accepted"
        self.wait(1)
        return self.transaction_id

    def cut_link(self):
        self.reachable = False
        self.charger.disconnected(self.now)

    def payloads(self, action):
        return [each.payload for each in self.heard if each.action == action]

    def times(self, action):
        return [each.second for each in self.heard if each.action == action]

    def statuses(self, connector=1):
        return [each["status"] for each in self.payloads("StatusNotification") if each["connectorId"] == connector]

    def _carry_out(self):
        while effects := self.charger.take_effects():
            self.effects += effects
            for effect in effects:
                match effect:
                    case Connect():
                        (self.charger.connected if self.reachable else self.charger.disconnected)(self.now)
                    case Send(text):
                        self._hear(text)
                    case Ping():
                        self.pings.append(self.second)
                    case Upload():
                        self.charger.upload_finished(self.uploads_work, self.now)
                    case Download():
                        self.charger.download_finished(release("2.0").image, self.now)
                    case Close():
                        pass

    def _hear(self, text):
        frame = json.loads(text)
        self.frames.append(frame)
        if frame[0] != 2:
            self.replies[frame[1]] = frame[2]
            return
        _, message_id, action, payload = frame
        self.heard.append(Heard(self.second, action, payload))
        answer = self.answers.get(action, {})
        if answer == REFUSE:
            self.charger.received(json.dumps([4, message_id, "InternalError", "", {}]), self.now)
        elif answer != IGNORE:
            self.charger.received(json.dumps([3, message_id, self._usual(action) | answer]), self.now)

    def _usual(self, action):
        time = {"currentTime": self.now.isoformat()}
        self.transaction_id += action == "StartTransaction"
        return {
            "BootNotification": {"status": "Accepted", "interval": 300, **time},
            "Heartbeat": time,
            "Authorize": ACCEPTED,
            "StartTransaction": {"transactionId": self.transaction_id, **ACCEPTED},
        }.get(action, {})


def profile(limit, purpose="TxDefaultProfile", *, level=0, id=1, unit="A", kind="Relative", schedule=None, **fields):
    periods = limit if isinstance(limit, dict) else {0: limit}
    return {
        "chargingProfileId": id,
        "stackLevel": level,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": kind,
        "chargingSchedule": {
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": [{"startPeriod": start, "limit": each} for start, each in periods.items()],
            **(schedule or {}),
        },
        **fields,
    }
