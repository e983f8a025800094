"""Messages on request."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import equals, one_of
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.model import case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, reported, status_wait, unknown_connector
from ocpp_gateway.plans.steps.transactions import check_answer
from ocpp_gateway.plans.steps.triggers import check_trigger, slow_periodic_messages

_OF_TRANSFERS = {"diagnostics": "DiagnosticsStatusNotification", "firmware": "FirmwareStatusNotification"}


@case("TC_054_CS", title=_("Trigger each message"), seconds=(1, 1), only_for=(chargers.WITH_TRIGGER,))
def each_message(bench: Bench) -> None:
    """MeterValues, Heartbeat, StatusNotification and the two notifications of transfers each follow their trigger. The
    status is the connector's present one. With no transfer under way, the last two say Idle.

    Our reading: both may be refused without the FirmwareManagement profile, to which they belong.
    """
    slow_periodic_messages(bench)
    check_trigger(bench, "meter-values", "MeterValues")
    check_trigger(bench, "heartbeat", "Heartbeat")
    before = bench.known.status(1)
    if sent := check_trigger(bench, "own-status", "StatusNotification"):
        _check_present_status(bench, before, sent)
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


def _check_present_status(bench: Bench, before: str | None, sent: Message) -> None:
    """An idle connector may have moved on meanwhile. Any other change is true only if it is reported by itself too."""
    status = sent.status or ""
    true = list(dict.fromkeys((before or status, *AFTER_TRANSACTION)))
    if status not in true:
        again = bench.wait(reported(bench, 1, (status,), sent.position), status_wait(bench))
        true += [status] if again else []
    bench.check("present-status", _("The triggered status is the present one"), sent.field("status"), one_of(*true))
