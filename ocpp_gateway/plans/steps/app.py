"""The driver page, which stands in for PEA's app: a case sees its view and sends its commands."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.driver import DriverView, driver_view, start_command
from ocpp_gateway.bench.expectations import Seen, one_of
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.plans.steps.transactions import Start, require_running, start_remotely, stop_after
from ocpp_gateway.protocol import payloads

STAND_IN = _("The lab's driver page stands in for the PEA VOLTA app.")
STARTS_FROM_APP = _("A transaction starts from the app")
STOPS_FROM_APP = _("The transaction stops from the app")
STOPS_WITH_REMOTE = _("A stop from the app gives the reason Remote")
SAME_STATUS = _("The app shows the same status")


def app_view(bench: Bench, connector: int = 1) -> DriverView:
    running = bench.known.running(connector)
    sampled = bench.received("MeterValues", running.start.position) if running else []
    return driver_view(
        connector,
        online=bench.known.online,
        status=bench.known.status(connector),
        transaction_id=running.id if running else None,
        meter_start=payloads.integer(running.start.payload.get("meterStart")) if running else None,
        meter_values=[each.payload for each in sampled],
    )


def start_from_app(bench: Bench) -> Start:
    return start_remotely(bench, **start_command(1).payload)


def stop_from_app(bench: Bench, transaction: Transaction) -> tuple[Reply, Message | Missing]:
    require_running(transaction)
    bench.await_link()
    command = app_view(bench, transaction.connector).stop
    if command is None:
        raise Blocked(_("The transaction ended before this step."), (bench.here.position,))
    reply = bench.call(command.action, **command.payload)
    return reply, stop_after(bench, transaction, reply)


def check_app_status(bench: Bench, connector: int, *statuses: str) -> None:
    last = bench.known.statuses.get(connector)
    seen = Seen(app_view(bench, connector).status, ((last or bench.here).position,))
    bench.check("app", SAME_STATUS, seen, one_of(*statuses), STAND_IN)
