"""Messages on request."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import equals
from ocpp_gateway.plans.model import case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.statuses import unknown_connector
from ocpp_gateway.plans.steps.transactions import check_answer
from ocpp_gateway.plans.steps.triggers import check_trigger, slow_periodic_messages

_OF_TRANSFERS = {"diagnostics": "DiagnosticsStatusNotification", "firmware": "FirmwareStatusNotification"}


@case("TC_054_CS", title=_("Trigger each message"), seconds=(1, 1), only_for=(chargers.WITH_TRIGGER,))
def each_message(bench: Bench) -> None:
    """MeterValues, Heartbeat, StatusNotification and the two notifications of transfers each follow their trigger. With
    no transfer under way, those two say Idle.

    Our reading: both may be refused without the FirmwareManagement profile, to which they belong.
    """
    slow_periodic_messages(bench)
    for id, message in (
        ("meter-values", "MeterValues"),
        ("heartbeat", "Heartbeat"),
        ("own-status", "StatusNotification"),
    ):
        check_trigger(bench, id, message)
    for id, message in _OF_TRANSFERS.items():
        if sent := check_trigger(bench, id, message, may_lack=id == "firmware"):
            bench.check("idle", _("With no transfer under way, it says Idle"), sent.field("status"), equals("Idle"))


@case("TC_055_CS", title=_("Trigger for an unknown connector"), seconds=(1, 1), only_for=(chargers.WITH_TRIGGER,))
def unknown_connector_trigger(bench: Bench) -> None:
    """A trigger for the meter values of a connector that the charger lacks is rejected, or gets a CALLERROR.

    Our reading: the CALLERROR must name a constraint violation, since any other is no refusal.
    """
    reply = bench.call("TriggerMessage", requestedMessage="MeterValues", connectorId=unknown_connector(bench))
    check_answer(bench, reply, "Rejected", or_error=True)
