"""What items 8 and 10 demand of each StartTransaction and StopTransaction."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import A_TIME, PRESENT, equals
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.steps.readings import check_meter_start, check_meter_stop
from ocpp_gateway.plans.steps.transactions import CARRIES, check_stopped
from ocpp_gateway.protocol.timestamps import parse_timestamp


def check_start_fields(bench: Bench, start: Message, connector: int = 1) -> None:
    fields = {
        "connector-id": ("connectorId", equals(connector)),
        "id-tag": ("idTag", PRESENT),
        "timestamp": ("timestamp", A_TIME),
    }
    for id, (field, expected) in fields.items():
        bench.check(id, CARRIES.of(message=start.action, field=field), start.field(field), expected)
    check_meter_start(bench, start, "meter-start")


def check_stop_fields(bench: Bench, transaction: Transaction, stop: Message) -> None:
    check_stopped(bench, transaction, stop, "transaction-id", CARRIES.of(message=stop.action, field="transactionId"))
    check_meter_stop(bench, transaction, stop)
    _check_timestamp(bench, transaction, stop)


def _check_timestamp(bench: Bench, transaction: Transaction, stop: Message) -> None:
    """A charger may lose its clock with its power, so a stamp from before the start is only a warning."""
    began, ended = (parse_timestamp(each.payload.get("timestamp")) for each in (transaction.start, stop))
    too_early = began and ended and (began - ended).total_seconds() > bench.settings.clock_seconds
    notes = (
        [_("Warning: the stop is stamped earlier than its start, as by a clock that is not set.")] if too_early else []
    )
    name = CARRIES.of(message=stop.action, field="timestamp")
    bench.check("timestamp", name, stop.field("timestamp"), A_TIME, *notes)
