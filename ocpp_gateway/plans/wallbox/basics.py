"""A.1, A.4, A.5 and B.1: triggers, and the statuses of the vehicle's states."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.steps.cable import expect_lasting_status, move_cable
from ocpp_gateway.plans.steps.keys import key_value
from ocpp_gateway.plans.steps.statuses import await_status, reports
from ocpp_gateway.plans.steps.switches import cause_fault, end_fault
from ocpp_gateway.plans.steps.transactions import end_transaction, start_remotely
from ocpp_gateway.plans.steps.triggers import (
    check_boot_trigger,
    check_trigger,
    require_remote_trigger,
    slow_periodic_messages,
)
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import STOPS_AT_UNPLUGGING

_TRIGGERS = {
    "diagnostics": "DiagnosticsStatusNotification",
    "firmware": "FirmwareStatusNotification",
    "heartbeat": "Heartbeat",
    "meter-values": "MeterValues",
    "status": "StatusNotification",
}


@case("A.1", title=_("Initial registration"), seconds=(4, 4))
def initial_registration(bench: Bench) -> None:
    """The charger accepts a trigger for BootNotification, and sends one.

    Our reading: OCPP's errata forbid this trigger once a charger is accepted. So we reset it, answer its boot with
    Pending, and trigger then. We do so twice, and wait the second time, since a boot that it repeats by itself proves
    nothing.
    """
    require_remote_trigger(bench)
    check_boot_trigger(bench, "boot")


@case("A.4", title=_("Vehicle states"), seconds=(25, 5), needs=(Need.CABLE,))
def vehicle_states(bench: Bench) -> None:
    """Vehicle state A (unplugged) gives Available, B (plugged in) Preparing, C (asking for power) Charging, E (fault)
    Faulted, and A Available again, each within 15 s.

    Our reading: we authorise a transaction, since state C alone does not charge. On DC a start may take 90 s, and
    another fault may stand in for state E.
    """
    with bench.part("available", reports("Available")):
        expect_lasting_status(bench, "available", "Available", move_cable(bench, "A"))
    with bench.part("preparing", reports("Preparing")):
        expect_lasting_status(bench, "preparing", "Preparing", move_cable(bench, "B"))
    with bench.part("charging", reports("Charging")):
        start = start_remotely(bench, adopt=True)
        start.require()
        if start.not_drawing and not await_status(bench, 1, "Charging"):
            raise start.not_drawing
        expect_lasting_status(bench, "charging", "Charging", start.reply.request)
    with bench.part("faulted", reports("Faulted")):
        # This case is about state E, so another fault stands in for it only on DC, which need not have that state.
        caused = cause_fault(bench, 1) if bench.features.dc else move_cable(bench, "E")
        expect_lasting_status(bench, "faulted", "Faulted", caused)
        end_fault(bench, 1)
        if payloads.boolean(key_value(bench, STOPS_AT_UNPLUGGING)) is False:
            end_transaction(bench)  # It may rightly outlast both the fault and the unplugging.
        name = _("Unplugged after the fault, it reports Available")
        with bench.part("recovered", name):
            expect_lasting_status(bench, "recovered", "Available", move_cable(bench, "A"), name)


@case("A.5", title=_("Trigger all messages"), seconds=(4, 4))
def trigger_all(bench: Bench) -> None:
    """Each of the six triggers is accepted and followed by its message.

    Our reading: those for diagnostics and firmware need the FirmwareManagement profile, and the boot is triggered as in
    A.1.
    """
    require_remote_trigger(bench)
    slow_periodic_messages(bench)
    for id, message in _TRIGGERS.items():
        check_trigger(bench, id, message)
    check_boot_trigger(bench, "boot")


@case("B.1", title=_("Triggered meter values"), seconds=(1, 1))
def meter_values(bench: Bench) -> None:
    """A trigger for the meter values of connector 1 is followed by them within 15 s."""
    require_remote_trigger(bench)
    slow_periodic_messages(bench)
    if message := check_trigger(bench, "meter-values", "MeterValues"):
        seen = Seen(len(message.samples), (message.position,))
        bench.check(
            "samples", _("The message holds samples"), seen, Expectation(_("At least {least}").of(least=1), bool)
        )
