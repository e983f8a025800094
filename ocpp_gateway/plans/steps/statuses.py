"""Waiting for a connector's status."""

from collections.abc import Callable
from dataclasses import replace

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, one_of, printable, seconds
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import MINIMUM_STATUS
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

AFTER_TRANSACTION = ("Finishing", "Available", "Preparing")
PLUGGED = ("Preparing", *IN_TRANSACTION)
IN_SERVICE = ("Available", *PLUGGED, "Finishing")
LONGEST_MINIMUM_DURATION = 300
MISSES_BEFORE_GIVING_UP = 2
# What else is true while the bench keeps up the cause of a status. Finishing may end at any time.
_ALSO_TRUE = {
    "Available": (),
    "Preparing": ("SuspendedEVSE", "SuspendedEV", "Finishing"),
    "Charging": ("SuspendedEVSE", "SuspendedEV"),
    "Unavailable": ("Faulted",),
    "Faulted": ("Unavailable", "Finishing"),
}


def minimum_status_duration(bench: Bench) -> int:
    key = bench.known.keys.get(MINIMUM_STATUS.casefold())
    minimum = (payloads.integer(key.value) if key else None) or 0
    return min(max(minimum, 0), LONGEST_MINIMUM_DURATION)


def status_wait(bench: Bench) -> int:
    return bench.settings.status_wait + minimum_status_duration(bench)


def start_wait(bench: Bench) -> int:
    return max(bench.settings.dc_start_wait, status_wait(bench)) if bench.features.dc else status_wait(bench)


def quiet_wait(bench: Bench) -> int:
    """For which a start or a stop must not come. A rehearsal shortens it, and so may miss a slow one."""
    return 2 * bench.periods.hold if bench.terms.rehearsal else start_wait(bench)


def watch_for_none(bench: Bench, find: Callable[[], object], within: float) -> None:
    """For what must not come. A link that held everything up would hide it, so the watch then begins again."""
    doubts = len(bench.lookout.doubts)
    if not bench.wait(find, within):
        bench.sound_link(insist=False)
        bench.wait(find, within if len(bench.lookout.doubts) > doubts else 0)


def connectors(bench: Bench) -> range:
    return range(1, bench.features.connectors + 1)


def unknown_connector(bench: Bench) -> int:
    """Beyond those declared, and any more that have reported a status."""
    return max(bench.features.connectors, *(each for each in (0, *bench.known.statuses) if each < 100)) + 1


def reported(bench: Bench, connector: int, wanted: tuple[str, ...], since: int) -> Callable[[], Message | None]:
    return bench.finder("StatusNotification", since, lambda each: each.connector == connector and each.status in wanted)


def holding(bench: Bench, connector: int, wanted: tuple[str, ...]) -> Callable[[], Message | None]:
    return lambda: bench.known.statuses[connector] if bench.known.status(connector) in wanted else None


def statuses_from(bench: Bench, message: Message) -> tuple[str, ...]:
    """This one and those that followed it. A connector may move on before anyone has looked at it."""
    later = (each for each in bench.received(message.action, message.position) if each.connector == message.connector)
    return tuple(dict.fromkeys(each.status for each in (message, *later) if each.status))


def reports(status: str) -> Text:
    return _("The connector reports {status}").of(status=status)


def expect_status(
    bench: Bench,
    id: str,
    *wanted: str,
    connector: int = 1,
    after: Done | int,
    anew: bool = False,
    name: Text | None = None,
) -> Message | None:
    """Checks that the connector comes to one of these. Unless it must be reported `anew`, it may be there already."""
    step = after if isinstance(after, Done) else Done(after, (after,))
    new, held = reported(bench, connector, wanted, step.since), holding(bench, connector, wanted)
    within = start_wait(bench) if "Charging" in wanted else status_wait(bench)
    message = bench.wait(new if anew else lambda: held() or new(), within)
    seen = message.field("status") if message else _still(bench, connector, within)
    if not message and held():
        seen = replace(
            seen, shown=_("It had reported {status} before this step already.").of(status=bench.known.status(connector))
        )
    name = name or reports(wanted[0])
    bench.check(id, name, step.behind(seen), one_of(*wanted))
    return message


def check_status_lasts(bench: Bench, id: str, message: Message, name: Text | None = None) -> None:
    """Fails the check if a status gives way to a wrong one while its cause is kept up. A passing jump is no fault."""
    status, connector = message.status or "", message.connector or 0
    if status not in _ALSO_TRUE:
        return

    def is_true() -> bool:
        in_transaction = bench.known.running(connector) is not None
        has_moved_on = (status, in_transaction) in (("Preparing", True), ("Charging", False))
        restarts = not bench.known.online or bool(bench.received("BootNotification", message.position))
        return has_moved_on or restarts or bench.known.status(connector) in (status, *_ALSO_TRUE[status])

    bench.watch(bench.periods.hold / 2, message.at)
    if not bench.wait(is_true, status_wait(bench)):
        last = bench.known.statuses[connector]
        shown = _("Connector {connector} went on to {status}, and was still so after {time}")
        shown = shown.of(connector=connector, status=printable(last.status), time=seconds(status_wait(bench)))
        seen = Seen(None, (message.position, last.position, bench.here.position), shown)
        bench.check(id, name or reports(status), seen, one_of(status))


def await_status(bench: Bench, connector: int, *wanted: str, since: int | None = None) -> bool:
    """Lets the charger catch up before the next step. One that keeps leaving this status out is not waited for."""
    note = f"missed {wanted[0]}" + ("" if since is None else " anew")
    misses = bench.known.notes.get(note, 0)
    within = start_wait(bench) if wanted[0] == "Charging" else status_wait(bench)
    find = holding(bench, connector, wanted) if since is None else reported(bench, connector, wanted, since)
    mute = since is None and not bench.known.statuses  # It reported none after its boot, nor when asked.
    came = bench.wait(find, bench.periods.hold if mute or misses >= MISSES_BEFORE_GIVING_UP else within) is not None
    if misses or not came:
        bench.note(note, 0 if came else misses + 1)
    return came


def _still(bench: Bench, connector: int, within: int) -> Seen:
    last = bench.known.statuses.get(connector)
    if last is None or not bench.known.online:
        return bench.missing("StatusNotification", bench.here.position, within).seen
    shown = _("Connector {connector} was still {status} after {time}")
    shown = shown.of(connector=connector, status=printable(last.status), time=seconds(within))
    return Seen(None, (last.position, bench.here.position), shown)
