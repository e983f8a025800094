"""Item 3: switching the charger and its connectors off and on."""

from itertools import compress

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import nothing, offenders, printable, something
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Reply
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.steps.cable import move_cable, try_to_unplug, unplug
from ocpp_gateway.plans.steps.cards import present_card
from ocpp_gateway.plans.steps.display import check_display_status
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.registration import switch
from ocpp_gateway.plans.steps.statuses import check_status_lasts, connectors, expect_status, start_wait
from ocpp_gateway.plans.steps.transactions import (
    check_accepted,
    end_transaction,
    end_transactions,
    request_start,
    start_remotely,
)

NO_START = _("No transaction starts while it is off")
STARTS_AGAIN = _("Switched on again, it starts a transaction")


@case("PEA-03", title=_("Change availability"), seconds=(43, 11), needs=(Need.CABLE, Need.CARD, Need.DISPLAY))
def change_availability(bench: Bench) -> None:
    """The charger and each connector can be switched off and on. The statuses follow, and the display agrees.

    Our reading: while it is off, neither a remote start nor a card may start a transaction. Once it is on again, a
    remote start must work without a reboot.
    """
    switched: set[int] = set()
    try_to_unplug(bench, connectors(bench))
    for target in (0, *connectors(bench)):
        affected, id = ([target], "connector") if target else (list(connectors(bench)), "charger")
        off = (
            _("A connector that is switched off reports Unavailable")
            if target
            else _("Switched off, every connector reports Unavailable")
        )
        on = (
            _("A connector that is switched on reports Available")
            if target
            else _("Switched on, every connector reports Available")
        )
        reply = switch(bench, target, "Inoperative")
        check_accepted(bench, reply)
        if not reply.accepted:
            continue
        went_off = [_follows(bench, f"{id}-off", off, each, ("Unavailable",), reply) for each in affected]
        if target and bench.features.connectors > 1:
            _check_others(bench, target, reply)
        for connector in compress(affected, went_off):
            with bench.part("no-start", NO_START):
                _check_no_start(bench, connector)
        for message in filter(None, went_off):
            check_status_lasts(bench, f"{id}-off", message, off)
        reply = switch(bench, target, "Operative")
        if check_accepted(bench, reply):
            came_on = [
                _follows(bench, f"{id}-on", on, each, ("Available", "Preparing"), reply)
                for each in affected
                if any(went_off)
            ]
            if all(came_on):
                bench.undone(f"availability {target}")
                switched.update(compress(affected, went_off))
    for connector in sorted(switched):
        with bench.part("starts-again", STARTS_AGAIN):
            _check_starts_again(bench, connector)


def _follows(
    bench: Bench, id: str, name: Text, connector: int, wanted: tuple[str, ...], reply: Reply
) -> Message | None:
    message = expect_status(bench, id, *wanted, connector=connector, after=reply.request, anew=True, name=name)
    if message:
        check_display_status(bench, message)
    return message


def _check_others(bench: Bench, target: int, reply: Reply) -> None:
    bench.watch(bench.periods.hold)
    others = [bench.known.statuses.get(each) for each in connectors(bench) if each != target]
    off = [
        (each.position, _("Connector {connector} became Unavailable").of(connector=each.connector))
        for each in others
        if each and each.status == "Unavailable" and each.position > reply.request
    ]
    name = _("The other connectors stay on")
    bench.check("others-stay", name, offenders(off, reply.evidence), nothing(_("None")))


def _check_no_start(bench: Bench, connector: int) -> None:
    since, no_vehicle = bench.here.position, None
    try:
        move_cable(bench, "C", connector)
    except Blocked as blocked:
        no_vehicle = blocked
    start = request_start(bench, connector, draw=False)
    with bench.part("no-start", NO_START):  # A refused remote start says nothing about a card that nobody presented.
        _try_card(bench, connector)
    started = [(each.position, printable(each.action)) for each in bench.received("StartTransaction", since)]
    if no_vehicle and not started:
        raise no_vehicle
    bench.check("no-start", NO_START, offenders(started, start.reply.evidence), nothing(_("None")))
    end_transaction(bench, connector)
    if not no_vehicle:
        move_cable(bench, "A", connector)


def _try_card(bench: Bench, connector: int) -> None:
    since = bench.here.position
    started, asked = bench.finder("StartTransaction", since), bench.finder("Authorize", since)
    if not bench.known.running(connector):
        present_card(bench, "A", lambda: started() or asked(), connector)
        if bench.wait(lambda: started() or asked(), bench.periods.hold):
            bench.will_undo("authorisation")
            bench.wait(started, start_wait(bench))


def _check_starts_again(bench: Bench, connector: int) -> None:
    start = start_remotely(bench, connector)
    if not start.transaction:  # The switching is to blame only if a reboot mends it.
        restart(bench)
        start_remotely(bench, connector).require()
    seen = start.message.seen.resting_on(start.reply.request)
    bench.check("starts-again", STARTS_AGAIN, seen, something("StartTransaction"))
    end_transactions(bench)
    unplug(bench, connector)
