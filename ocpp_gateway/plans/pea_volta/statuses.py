"""Item 9: the statuses of each connector."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import A_TIME, Expectation, equals, one_of
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.pea_volta.platform import judge_on_platform
from ocpp_gateway.plans.steps.app import check_app_status
from ocpp_gateway.plans.steps.cable import expect_lasting_status, move_cable, plug_in, unplug
from ocpp_gateway.plans.steps.display import check_display_status
from ocpp_gateway.plans.steps.registration import switch
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, await_status, connectors, reports, statuses_from
from ocpp_gateway.plans.steps.switches import cause_fault, end_fault
from ocpp_gateway.plans.steps.transactions import CARRIES, end_transaction, start_remotely, stop_remotely

_AN_ERROR = Expectation(_("Other than {value}").of(value="NoError"), lambda code: bool(code) and code != "NoError")
# Beside any status but Faulted, a code is a warning (OCPP 1.6, 4.9). A sound charger may truly report these.
_OF_THE_SURROUNDINGS = ("WeakSignal", "HighTemperature", "OverVoltage", "UnderVoltage", "LocalListConflict")


@case("PEA-09", title=_("Status notification"), seconds=(30, 6), needs=(Need.CABLE, Need.DISPLAY))
def status_notification(bench: Bench) -> None:
    """Available, Preparing, Charging, Finishing, Unavailable and Faulted each occur when they should, on each
    connector, with errorCode and timestamp. The display and the app agree.

    Our reading: Faulted is caused by state E, the emergency stop, or a way that the vendor declares, and needs an error
    code. Other statuses need NoError, or pass with a warning for a code about signal, temperature, voltage, the local
    list or the vehicle's communication.
    """
    judge_on_platform(bench, "PEA-09")
    for connector in connectors(bench):
        with bench.part("preparing", reports("Preparing")):
            unplug(bench, connector)
            _status(bench, connector, "Preparing", move_cable(bench, "B", connector))
        with bench.part("charging", reports("Charging")):
            _charge_and_finish(bench, connector)
        end_transaction(bench, connector)
        with bench.part("available", reports("Available")):
            _status(bench, connector, "Available", move_cable(bench, "A", connector))
            plug_in(bench, connector)
        end_transaction(bench, connector)
        with bench.part("faulted", reports("Faulted")):
            _status(bench, connector, "Faulted", cause_fault(bench, connector))
            end_fault(bench, connector)
        with bench.part("available", reports("Available")):
            _status(bench, connector, "Available", move_cable(bench, "A", connector))
        _status(bench, connector, "Unavailable", switch(bench, connector, "Inoperative").request)
        if switch(bench, connector, "Operative").accepted and await_status(bench, connector, *AFTER_TRANSACTION):
            bench.undone(f"availability {connector}")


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
    message = expect_lasting_status(bench, status.lower(), status, after, connector=connector)
    if not bench.terms.platform:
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
