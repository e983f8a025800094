"""Faults of framing, schemas and timestamps."""

from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import Any

from ocpp_gateway.simulator.effects import Send
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.patches import answering, sending, setting
from ocpp_gateway.simulator.variation import FAULTS

_BANGKOK = timedelta(hours=7)

FAULTS.add(
    "extra-property",
    "StopTransaction has a property that OCPP does not define",
    sending("StopTransaction", setting(connectorId=1)),
)
FAULTS.add(
    "extra-property-in-events",
    "SecurityEventNotification has a property that OCPP does not define",
    sending("SecurityEventNotification", setting(severity="High")),
)
FAULTS.add(
    "string-too-long",
    "Its boot has a meter serial number of 26 characters",
    sending("BootNotification", setting(meterSerialNumber="M" * 26)),
)
FAULTS.add(
    "error-code-unknown",
    "Reports a fault with an errorCode of its own",
    sending("StatusNotification", setting(errorCode="PilotShort"), status="Faulted"),
)
FAULTS.add(
    "extra-property-in-answer",
    "Its answer to Reset has a property that OCPP does not define",
    answering("Reset", setting(delay=0)),
)


@FAULTS.entry()
class NumbersForStrings(Meter):
    """Sends sampled values as JSON numbers."""

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        value = super().sampled_value(measurand, phase, reading, context)
        return {**value, "value": float(value["value"])}


@FAULTS.entry()
class LongMessageIds(Outbox):
    """Its message ids have 37 characters."""

    def message_id(self, call: Call) -> str:
        return super().message_id(call).rjust(37, "0")


@FAULTS.entry()
class StrayFrame(Dispatcher):
    """Follows its answer to a reset with text that is not JSON."""

    def reply(self, action: str, frame: list[Any]) -> None:
        super().reply(action, frame)
        if action == "Reset":
            self.part(Link).send("rebooting...")


@FAULTS.entry()
class WholeSeconds(Clock):
    """Its timestamps have no milliseconds."""

    def write(self, moment: datetime) -> str:
        return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


@FAULTS.entry()
class Microseconds(Clock):
    """Its timestamps have six decimals."""

    def write(self, moment: datetime) -> str:
        return f"{moment:%Y-%m-%dT%H:%M:%S.%fZ}"


@FAULTS.entry()
class ZoneOffset(Clock):
    """Its timestamps are right, and end in +07:00."""

    def write(self, moment: datetime) -> str:
        return super().write(moment.astimezone(timezone(_BANGKOK)))


@FAULTS.entry()
class LocalTimeAsUtc(Clock):
    """Its timestamps are Bangkok's time, marked Z."""

    def write(self, moment: datetime) -> str:
        return super().write(moment + _BANGKOK)


FAULTS.add(
    "stop-in-whole-seconds",
    "Only its stop after a power cut has a timestamp with no milliseconds",
    sending("StopTransaction", lambda stop: stop.update(timestamp=stop["timestamp"][:19] + "Z"), reason="PowerLoss"),
)


@FAULTS.entry()
class LogsOntoTheSocket(Configuration):
    """Sends a line of its debug log when it is asked for all its keys."""

    def get_configuration(self, request: Payload) -> Payload:
        if not request.get("key"):
            self.charger.emit(Send("config: dumping all keys"))
        return super().get_configuration(request)


@FAULTS.entry()
class ExtraPropertyInAnswers(Dispatcher):
    """Every answer has a property that OCPP does not define."""

    def handle(self, name: str, request: Payload) -> Payload:
        return {**super().handle(name, request), "result": "OK"}
