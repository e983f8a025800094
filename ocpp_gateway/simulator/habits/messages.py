"""Habits of framing, order and timing."""

import json
import re
from dataclasses import replace
from datetime import timedelta
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.registration import Heartbeat
from ocpp_gateway.simulator.firmware.sampler import Sampler
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.patches import sending, setting
from ocpp_gateway.simulator.variation import HABITS


@HABITS.entry()
class EffectsBeforeAnswers(Dispatcher):
    """Answers a remote start, a remote stop or a change of availability only after reporting its effect."""

    def reply(self, action: str, frame: list[Any]) -> None:
        reply = super().reply
        if action in ("RemoteStartTransaction", "RemoteStopTransaction", "ChangeAvailability"):
            self.after(1, lambda: reply(action, frame))
        else:
            reply(action, frame)


@HABITS.entry()
class SlowAnswers(Dispatcher):
    """Takes 3 s to get round to each request."""

    def serve(self, message_id: str, action: str, request: Payload) -> None:
        serve = super().serve
        self.after(3, lambda: serve(message_id, action, request))


@HABITS.entry()
class LateStatuses(Statuses):
    """Sends each status 2 s late."""

    def report(self, request: Payload) -> None:
        self.reported[request["connectorId"]] = request["status"]
        self.after(2, lambda: self.send(request))


@HABITS.entry()
class DoubleStatuses(Statuses):
    """Sends each status twice."""

    def send(self, request: Payload, *, requested: bool = False) -> None:
        super().send(request, requested=requested)
        super().send(request, requested=requested)


@HABITS.entry()
class StatusesFirst(Outbox):
    """Sends Charging ahead of StartTransaction, and Finishing ahead of StopTransaction."""

    def numbered(self, call: Call) -> Call:
        call = super().numbered(call)
        if call.action == "StatusNotification":
            call.order = 0
        return call


@HABITS.entry()
class SteadyHeartbeats(Heartbeat):
    """Sends heartbeats at their period regardless of other traffic."""

    def traffic(self) -> None:
        pass


@HABITS.entry()
class HeartbeatAtOnce(Heartbeat):
    """Sends a heartbeat as soon as it is online, and whenever the interval changes."""

    def went_online(self) -> None:
        self.beat()

    def configured(self, key: str) -> None:
        if key == "HeartbeatInterval":
            self.beat()


class _PingIsTraffic(Link):
    def ping(self) -> None:
        super().ping()
        self.part(Heartbeat).traffic()


HABITS.add("pings-replace-heartbeats", "Counts its own pings as traffic, so they put heartbeats off", _PingIsTraffic)


@HABITS.entry()
class PingsWhenIdle(Link):
    """Pings only after a whole interval with no other traffic."""

    def send(self, text: str) -> None:
        super().send(text)
        self.schedule_ping()


class _UnhurriedSampler(Sampler):
    def configured(self, key: str) -> None:
        if not any(("sample", each) in self.charger.timers for each in self.charger.connectors):
            super().configured(key)


@HABITS.entry(_UnhurriedSampler)
class FinishesTheOldPeriod(Link):
    """Lets the running ping or sampling period end before it uses a new one."""

    def configured(self, key: str) -> None:
        if "ping" not in self.charger.timers:
            super().configured(key)


def _jittered(seconds: float, count: int) -> float:
    return seconds * (1 + (count * 7 % 9 - 4) / 100)


class _JitterySampler(Sampler):
    def seconds(self) -> float:
        return _jittered(super().seconds(), self.part(Outbox).sent)


@HABITS.entry(_JitterySampler)
class Jitter(Heartbeat):
    """Each gap between heartbeats or samples is up to 4% long or short."""

    def seconds(self) -> float:
        return _jittered(super().seconds(), self.part(Outbox).sent)


@HABITS.entry()
class ConstantRetryGaps(Backlog):
    """Waits the same time before every retry."""

    def retry_seconds(self, failures: int) -> float:
        return super().retry_seconds(1)


@HABITS.entry()
class RetriesAtTheNextTick(Backlog):
    """Looks at its queue once a second, so each retry is just over a second late."""

    def retry_seconds(self, failures: int) -> float:
        return super().retry_seconds(failures) + 1.05


@HABITS.entry()
class RetriesKeepTheirId(Outbox):
    """Sends a refused message again under the same id."""

    def message_id(self, call: Call) -> str:
        return call.id or super().message_id(call)


@HABITS.entry()
class UuidIds(Outbox):
    """Uses message ids of the full 36 characters."""

    def message_id(self, call: Call) -> str:
        made = super().message_id(call)
        return made if made == call.id else str(uuid5(NAMESPACE_URL, made))


@HABITS.entry()
class NullPayloads(Outbox):
    """Writes an empty payload as null."""

    def send_frame(self, frame: list[Any]) -> None:
        super().send_frame([*frame[:-1], None] if frame[0] != 4 and frame[-1] == {} else frame)


@HABITS.entry()
class IndentedJson(Link):
    """Sends its JSON indented, with the keys sorted."""

    def send(self, text: str) -> None:
        super().send(json.dumps(json.loads(text), indent=2, sort_keys=True))


@HABITS.entry()
class SlowClock(Clock):
    """Its clock is 20 s behind, whatever time it is told."""

    offset = timedelta(seconds=-20)

    def set(self, text: object) -> None:
        self.offset = SlowClock.offset


@HABITS.entry()
class VendorMessages(Heartbeat):
    """Sends a DataTransfer of its vendor's once it is online."""

    def went_online(self) -> None:
        super().went_online()
        self.part(Outbox).post(Call("DataTransfer", {"vendorId": "com.example", "messageId": "Hello", "data": "{}"}))


@HABITS.entry()
class SecurityEvents(Heartbeat):
    """Reports its start-up with the security whitepaper's SecurityEventNotification."""

    def went_online(self) -> None:
        super().went_online()
        event = {"type": "StartupOfTheDevice", "timestamp": self.part(Clock).stamp()}
        self.part(Outbox).post(Call("SecurityEventNotification", event))


HABITS.add(
    "vendor-status-fields",
    "Fills in the optional fields of a status, some with empty text",
    sending("StatusNotification", setting(info="", vendorId="com.example", vendorErrorCode="0")),
)


@HABITS.entry()
class UploadsWithoutLogin(Diagnostics):
    """Sends no user name or password from the address for its diagnostics."""

    def transfer(self, upload: Upload) -> None:
        super().transfer(replace(upload, url=re.sub(r"//[^/]*@", "//", upload.url)))
