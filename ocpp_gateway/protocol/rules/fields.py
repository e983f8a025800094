"""Values that fit their schema and still cannot be right."""

from typing import Any

from ocpp_gateway.protocol.actions import TRANSACTION_RELATED
from ocpp_gateway.protocol.deviations import shown
from ocpp_gateway.protocol.frames import Call, Payload
from ocpp_gateway.protocol.payloads import integer, objects
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.state import MAX_CONNECTORS
from ocpp_gateway.protocol.timestamps import read_timestamp
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

BACKLOG_MINUTES = 5
CLOCK_TOLERANCE = 60
SAMPLING_SECONDS = 2  # By which a transaction's last sample may be dated after its stop.
LAST_UNSET_YEAR = 2010  # Clocks start from 1970, 1980, 2000 or 2010.

# The transitions that the table in section 4.9 lacks.
_JUMPS = {
    "Available": ("Finishing",),
    "Preparing": ("Reserved", "Unavailable"),
    **dict.fromkeys(IN_TRANSACTION, ("Preparing", "Reserved")),
    "Finishing": (*IN_TRANSACTION, "Reserved"),
    "Reserved": (*IN_TRANSACTION, "Finishing"),
    "Unavailable": ("Finishing", "Reserved"),
}


def check_clock(step: Step, timestamps: list[tuple[str, Any]]) -> None:
    is_backlog = step.action in TRANSACTION_RELATED
    for path, value in timestamps:
        moment, form = read_timestamp(value)
        if moment is None or (form == "no-zone" and moment.year > LAST_UNSET_YEAR):  # Local time, in some zone.
            is_backlog = False
            continue
        age = (step.at - moment).total_seconds()
        if age < -CLOCK_TOLERANCE:
            step.report("timestamp-in-future", path, seconds=round(-age))
        elif moment.year <= LAST_UNSET_YEAR < step.at.year:
            step.report("clock-not-set", path, found=shown(value))
            is_backlog = False
        is_backlog = is_backlog and age > BACKLOG_MINUTES * 60
    if is_backlog and not step.state.steering.rules:
        step.report("backlog", minutes=BACKLOG_MINUTES)


def check_numbers(step: Step, numbers: list[tuple[str, Any]]) -> None:
    for path, value in numbers:
        if path == "connectorId":
            number = value if type(value) in (int, float) else integer(value) or 0
            count = 0 if number == 1 else integer(step.state.setting("NumberOfConnectors")) or 0
            if number > count > 0:
                step.report("connector-unknown", path, found=shown(value), count=count)
            elif number > MAX_CONNECTORS:
                step.report("number-implausible", path, found=shown(value))
        elif type(value) in (int, float):
            highest = 3 if path.endswith("numberPhases") else 2**31 - 1
            if not _lowest(path) <= value <= highest:
                step.report("number-implausible", path, found=shown(value))


def check_status(step: Step, call: Call, booted: int) -> None:
    connector, status = integer(call.payload.get("connectorId")), call.payload.get("status")
    error_code = call.payload.get("errorCode")
    if connector is None or not isinstance(status, str) or (status != "Faulted" and status not in _JUMPS):
        return
    if connector == 0 and status not in ("Available", "Unavailable", "Faulted"):
        step.report("connector-zero-status", "status", status=status)
    if status == "Faulted" and error_code == "NoError":
        step.report("faulted-without-error", "errorCode", connector=connector)
    if error_code == "EVCommunicationError" and status not in ("Preparing", "Finishing", *IN_TRANSACTION[1:]):
        step.report("error-code-with-wrong-status", "errorCode", status=status)
    before = step.state.connectors.get(connector)
    watched_throughout = before and before.position > max(booted, step.state.link_changed)
    if before and watched_throughout and connector and status in _JUMPS.get(before.status, ()):
        step.report("status-jump", "status", connector=connector, before=before.status, status=status)


def check_composite_schedule(step: Step, payload: Payload) -> None:
    if payload.get("status") == "Accepted":
        for name in ("scheduleStart", "chargingSchedule"):
            if name not in payload:
                step.report("schedule-missing", name)
    schedule = payload.get("chargingSchedule")
    if not isinstance(schedule, dict):
        return
    if "startSchedule" in schedule:
        step.report("schedule-has-start", "chargingSchedule.startSchedule")
    starts = [integer(period.get("startPeriod")) for period in objects(schedule.get("chargingSchedulePeriod"))]
    for index, start in enumerate(starts):
        path = f"chargingSchedule.chargingSchedulePeriod[{index}].startPeriod"
        if index == 0 and start:
            step.report("schedule-not-from-zero", path, found=shown(start))
        elif index and start is not None and start < (starts[index - 1] or 0):
            step.report("schedule-out-of-order", path)


def _lowest(path: str) -> int:
    """A list's version is -1 where there is no list, and ids are anybody's choice."""
    return -(2**31) if path in ("listVersion", "reservationId", "requestId") else 0
