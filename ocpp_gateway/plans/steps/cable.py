"""The vehicle's side of a connector, by the states of IEC 61851: A unplugged, B plugged, C drawing, E fault."""

from collections.abc import Iterable
from contextlib import suppress

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import Awaited, Done, ask_rig, instruct
from ocpp_gateway.bench.rig import SET_STATE, STATUS
from ocpp_gateway.plans.steps.statuses import (
    PLUGGED,
    await_status,
    check_status_lasts,
    expect_status,
    minimum_status_duration,
    reported,
)
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

_INSTRUCTIONS = {
    "A": _("Unplug the vehicle from connector {connector}."),
    "B": _("Plug the vehicle into connector {connector}."),
    "C": _("With the vehicle plugged into connector {connector}, let it ask for power (state C)."),
    "E": _("Cause a pilot fault (state E) on connector {connector}."),
}
_PROOF = {"A": ("Available",), "B": PLUGGED, "C": ("Charging", "SuspendedEVSE"), "E": ("Faulted",)}
_PILOT_SETTLES = 0.5  # Seconds.
_NOTICES_CABLE = 2  # Seconds in which a charger is free again, once the cable is out.
_IMPLIED = {"Available": "A", "Preparing": "B", "Finishing": "B", "SuspendedEV": "B", "SuspendedEVSE": "B"}


def moved_by_rig(bench: Bench, connector: int) -> bool:
    return bool(bench.known.notes.get(f"cable {connector}", {}).get("rig"))


def cable_state(bench: Bench, connector: int) -> str | None:
    """Where the last step left it. A person may move it unasked, so without a rig a newer status has a say."""
    left, status = bench.known.notes.get(f"cable {connector}"), bench.known.statuses.get(connector)
    if left and (left["rig"] or not status or status.position < left["at"]):
        return str(left["state"])
    if status and status.status == "Charging":
        return "C"
    implied = _IMPLIED.get(status.status or "") if status and not _awaits_vehicle(bench, connector) else None
    return implied if not left or implied == "A" else str(left["state"])


def move_cable(
    bench: Bench, state: str, connector: int = 1, until: Awaited | None = None, instruction: Text | None = None
) -> Done:
    """A step that is already true is not asked for."""
    current = cable_state(bench, connector)
    if current == state and moved_by_rig(bench, connector):
        return Done(bench.here.position)
    if state == "E":
        bench.will_undo(f"pilot-fault {connector}", connector=connector)
    if by_rig := _move_by_rig(bench, current, state, connector):
        done = by_rig
    elif current == state or (current, state) == ("C", "B"):  # A real vehicle decides for itself when to draw.
        return Done(bench.here.position)
    else:
        step = {"path": SET_STATE, "fields": {"state": state, "connector": connector}}
        proof = until or reported(bench, connector, _PROOF[state], bench.here.position)
        try:
            done = instruct(bench, (instruction or _INSTRUCTIONS[state]).of(connector=connector), proof, step)
        except Blocked:
            if state == "E":
                bench.undone(f"pilot-fault {connector}")
            raise
    bench.note(f"cable {connector}", {"state": state, "rig": bool(by_rig), "at": bench.here.position})
    if state == "A":
        bench.note(f"unplugged {connector}", bench.here.position)
    if state != "E":
        bench.undone(f"pilot-fault {connector}")
    return done


def unplug(bench: Bench, connector: int = 1) -> Done:
    was_in = moved_by_rig(bench, connector) and cable_state(bench, connector) != "A"
    done = move_cable(bench, "A", connector)
    if was_in and bench.known.status(connector) == "Available":  # Its statuses lag, so this one proves nothing.
        bench.watch(minimum_status_duration(bench) + _NOTICES_CABLE)
    await_status(bench, connector, "Available", "Unavailable")
    return done


def try_to_unplug(bench: Bench, connectors: Iterable[int]) -> None:
    """For a step that can go on with a cable that nobody can take out."""
    for connector in connectors:
        with suppress(Blocked):
            unplug(bench, connector)


def plug_in(bench: Bench, connector: int = 1, *, afresh: bool = False, state: str = "B") -> Blocked | None:
    """Readies a connector for a transaction. Returns, and does not raise, why no vehicle is known to be there.

    Some chargers start again only after replugging. A rig always does that; a person is asked once it proves needed.
    """
    try:
        status = bench.known.status(connector)
        spent = status != "Preparing" or _charged_since_unplugged(bench, connector)
        used = status == "Finishing" or (moved_by_rig(bench, connector) and spent)
        if used and (afresh or bench.known.notes.get("needs replugging") or moved_by_rig(bench, connector)):
            unplug(bench, connector)
        move_cable(bench, state, connector)
    except Blocked as blocked:
        return None if await_status(bench, connector, *PLUGGED) and not _awaits_vehicle(bench, connector) else blocked
    if bench.known.status(connector) != "Finishing":
        await_status(bench, connector, *PLUGGED)
    return None


def let_draw(bench: Bench, connector: int = 1) -> Blocked | None:
    """Returns why the vehicle is not known to ask for power."""

    def is_settled() -> bool:
        """Ahead of a transaction, SuspendedEVSE may only mean that nobody is authorised."""
        status, running = bench.known.statuses.get(connector), bench.known.running(connector)
        is_held_back = (
            status and running and status.position > running.start.position and status.status == "SuspendedEVSE"
        )
        return bool(is_held_back) or bench.known.status(connector) == "Charging"

    if not moved_by_rig(bench, connector) and bench.wait(is_settled, bench.periods.hold):
        return None
    try:
        move_cable(bench, "C", connector)
    except Blocked as blocked:
        return blocked
    return None


def expect_lasting_status(
    bench: Bench, id: str, status: str, after: Done | int, name: Text | None = None, connector: int = 1
) -> Message | None:
    """One that the cable gives must last only where a rig holds it, since a person may move on unasked."""
    message = expect_status(bench, id, status, connector=connector, after=after, name=name)
    is_held = moved_by_rig(bench, connector) and status in _PROOF[cable_state(bench, connector) or "A"]
    if message and (is_held or status in ("Charging", "Unavailable")):
        check_status_lasts(bench, id, message, name)
    return message


def is_in_transaction(bench: Bench, connector: int) -> bool:
    return bench.known.status(connector) in IN_TRANSACTION


def _move_by_rig(bench: Bench, current: str | None, state: str, connector: int) -> Done | None:
    """A vehicle passes through state B before it asks for power, and a charger may refuse one that does not."""
    plugged = _move_by_rig(bench, current, "B", connector) if state == "C" and current in (None, "A") else None
    if plugged:
        bench.watch(_PILOT_SETTLES)
    if not (by_rig := ask_rig(bench, "POST", SET_STATE, state=state, connector=connector)):
        return None
    if (current == "A") != (state == "A") or current is None:
        _confirm_cable(bench, state, connector)
    return plugged or by_rig[0]


def _confirm_cable(bench: Bench, state: str, connector: int) -> None:
    """A rig that agrees and does not move would have the charger blamed for the status that never comes."""
    began = bench.now
    while shown := ask_rig(bench, "GET", STATUS, connector=connector):
        actual = shown[1].get("ev_state")
        if actual not in tuple(_PROOF) or (actual == "A") == (state == "A"):
            return
        if bench.elapsed(began) >= bench.settings.status_wait:
            cause = _("It was asked for state {asked}, and is still in state {state}.").of(asked=state, state=actual)
            raise LabFailure(_("The rig failed: {cause}").of(cause=cause), shown[0].since)
        bench.watch(_PILOT_SETTLES)


def _awaits_vehicle(bench: Bench, connector: int) -> bool:
    """Preparing shows no vehicle if it took the place of Available only after a remote start that is still unused."""
    known = bench.known
    status = known.statuses.get(connector)
    asked = next((each for each in reversed(known.replies.values()) if each.action == "RemoteStartTransaction"), None)
    if not status or status.status != "Preparing" or not asked or asked.request > status.position:
        return False
    spent = (bench.received(action, asked.request) for action in ("StartTransaction", "BootNotification"))
    return not any(spent) and not reported(bench, connector, ("Available",), asked.request)()


def _charged_since_unplugged(bench: Bench, connector: int) -> bool:
    """Statuses may come late, so a short transaction can be over while the connector still shows Preparing."""
    unplugged = bench.known.notes.get(f"unplugged {connector}", 0)
    return any(each.connector == connector and each.start.position > unplugged for each in bench.known.transactions)
