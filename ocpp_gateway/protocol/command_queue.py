"""Our commands go out one at a time, oldest first. The gateway and the simulated link both follow these rules.

The queue itself is part of the charger's state. Giving a command up takes an `UNANSWERED` entry.
"""

from datetime import datetime, timedelta

from ocpp_gateway.protocol.journal import Cause, encode_details
from ocpp_gateway.protocol.state import ChargerState


def next_to_send(state: ChargerState) -> int | None:
    """The position of its `COMMAND` entry."""
    return None if state.outstanding else next((command.position for command in state.queued.values()), None)


def deadlines(state: ChargerState) -> dict[str, datetime]:
    return {id: command.at + timedelta(seconds=command.timeout) for id, command in state.outstanding.items()}


def timed_out(state: ChargerState, now: datetime) -> list[bytes]:
    return [encode_details(id=id, cause="timeout") for id, deadline in deadlines(state).items() if deadline <= now]


def lost_with_link(state: ChargerState, cause: Cause) -> list[bytes]:
    """Those not yet sent can go over a connection that replaces this one."""
    unsent = [] if cause is Cause.REPLACED else [never_sent(id) for id in state.queued]
    return [encode_details(id=id, cause="link-lost") for id in state.outstanding] + unsent


def never_sent(id: str) -> bytes:
    return encode_details(id=id, cause="offline")
