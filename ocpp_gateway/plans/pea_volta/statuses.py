"""Items 3 and 9: availability, and the statuses of each connector."""

from contextlib import suppress

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import A_TIME, Expectation, equals, nothing, offenders, one_of, printable
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Reply
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.steps.app import check_app_status
from ocpp_gateway.plans.steps.cable import move_cable, unplug
from ocpp_gateway.plans.steps.cards import present_card
from ocpp_gateway.plans.steps.display import check_display_status
from ocpp_gateway.plans.steps.statuses import (
    AFTER_TRANSACTION,
    await_status,
    connectors,
    expect_status,
    reports,
    start_wait,
    statuses_from,
)
from ocpp_gateway.plans.steps.switches import cause_fault, end_fault
from ocpp_gateway.plans.steps.transactions import (
    CARRIES,
    check_accepted,
    end_transaction,
    request_start,
    start_remotely,
    stop_remotely,
)

NO_START = _("No transaction starts while it is off")
_AN_ERROR = Expectation(_("Other than {value}").of(value="NoError"), lambda code: bool(code) and code != "NoError")
# Beside any status but Faulted, a code is a warning (OCPP 1.6, 4.9). A sound charger may truly report these.
_OF_THE_SURROUNDINGS = ("WeakSignal", "HighTemperature", "OverVoltage", "UnderVoltage", "LocalListConflict")


@case("PEA-03", title=_("Change availability"), seconds=(41, 9), needs=(Need.CABLE, Need.CARD, Need.DISPLAY))
def change_availability(bench: Bench) -> None:
    """The charger and each connector can be switched off and on. The statuses follow, the display agrees, and no
    transaction starts while it is off."""
    for connector in connectors(bench):
        with suppress(Blocked):
            unplug(bench, connector)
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
        reply = _switch(bench, target, "Inoperative")
        check_accepted(bench, reply)
        if not reply.accepted:
            continue
        went_off = [_follows(bench, f"{id}-off", off, each, ("Unavailable",), reply) for each in affected]
        if target and bench.features.connectors > 1:
            _check_others(bench, target, reply)
        if any(went_off):
            with bench.part("no-start", NO_START):
                _check_no_start(bench, affected[0])
        reply = _switch(bench, target, "Operative")
        if check_accepted(bench, reply):
            came_on = [
                _follows(bench, f"{id}-on", on, each, ("Available", "Preparing"), reply)
                for each in affected
                if any(went_off)
            ]
            if all(came_on):
                bench.undone(f"availability {target}")


@case("PEA-09", title=_("Status notification"), seconds=(1, 1), needs=(Need.CABLE, Need.DISPLAY))
def status_notification(bench: Bench) -> None:
    """Available, Preparing, Charging, Finishing, Unavailable and Faulted each occur when they should, on each
    connector, with errorCode and timestamp. The display and the app agree."""
    for connector in connectors(bench):
        with bench.part("preparing", reports("Preparing")):
            unplug(bench, connector)
            _status(bench, connector, "Preparing", move_cable(bench, "B", connector))
        with bench.part("charging", reports("Charging")):
            _charge_and_finish(bench, connector)
        end_transaction(bench, connector)
        with bench.part("faulted", reports("Faulted")):
            _status(bench, connector, "Faulted", cause_fault(bench, connector))
            end_fault(bench, connector)
        with bench.part("available", reports("Available")):
            _status(bench, connector, "Available", move_cable(bench, "A", connector))
        _status(bench, connector, "Unavailable", _switch(bench, connector, "Inoperative").request)
        if _switch(bench, connector, "Operative").accepted and await_status(bench, connector, *AFTER_TRANSACTION):
            bench.undone(f"availability {connector}")


def _switch(bench: Bench, target: int, kind: str) -> Reply:
    bench.will_undo(f"availability {target}", connector=target, type="Operative")
    return bench.call("ChangeAvailability", connectorId=target, type=kind)


def _follows(bench: Bench, id: str, name: Text, connector: int, wanted: tuple[str, ...], reply: Reply) -> bool:
    message = expect_status(bench, id, *wanted, connector=connector, after=reply.request, anew=True, name=name)
    if message:
        check_display_status(bench, message)
    return message is not None


def _check_others(bench: Bench, target: int, reply: Reply) -> None:
    bench.watch(bench.periods.hold)
    others = [bench.known.statuses.get(each) for each in connectors(bench) if each != target]
    off = [
        (each.position, str(each.connector))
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


def _charge_and_finish(bench: Bench, connector: int) -> None:
    start = start_remotely(bench, connector, adopt=True)
    transaction = start.require()
    if start.not_drawing and not await_status(bench, connector, "Charging"):
        raise start.not_drawing
    _status(bench, connector, "Charging", start.reply.request)
    with bench.part("finishing", reports("Finishing")):
        reply, stop = stop_remotely(bench, transaction)
        if not isinstance(stop, Message):
            raise Blocked(stop.reason, stop.evidence)
        _status(bench, connector, "Finishing", reply.request)


def _status(bench: Bench, connector: int, status: str, after: Done | int) -> None:
    message = expect_status(bench, status.lower(), status, connector=connector, after=after)
    check_app_status(bench, connector, *(statuses_from(bench, message) if message else (status,)))
    if message is None:
        return
    if message.position > bench.known.start.position:  # Of one from before the run, only the status is known.
        _check_error_code(bench, message)
        bench.check(
            "timestamp", CARRIES.of(message=message.action, field="timestamp"), message.field("timestamp"), A_TIME
        )
    check_display_status(bench, message)


def _check_error_code(bench: Bench, message: Message) -> None:
    code, name = message.field("errorCode"), CARRIES.of(message=message.action, field="errorCode")
    about_the_vehicle = code.value == "EVCommunicationError" and message.status in ("Preparing", "Finishing")
    if message.status == "Faulted":
        bench.check("error-code", name, code, _AN_ERROR)
    elif code.value in _OF_THE_SURROUNDINGS or about_the_vehicle:
        warning = _("Warning: it reports {code}, which the bench can neither confirm nor rule out.")
        bench.check("error-code", name, code, one_of("NoError", code.value), warning.of(code=code.value))
    else:
        bench.check("error-code", name, code, equals("NoError"))
