"""Keeping the charger offline for a while. The gateway does it, so no cable is touched."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import Disturbance, Disturbed, What
from ocpp_gateway.bench.expectations import Seen, seconds, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.reboots import doubt_from, keep_heartbeat
from ocpp_gateway.plans.steps.registration import let_it_come_back
from ocpp_gateway.protocol.steering import KeepOffline

_NOTICING = 1  # Seconds for the charger to act on the close frame.


def go_offline(bench: Bench) -> int:
    """Gives the position after which its messages are those of the outage."""
    keep_heartbeat(bench)  # Some boot on every new connection.
    bench.await_link()
    bench.will_undo("offline")
    bench.steer_also(KeepOffline())
    since = bench.here.position
    if not bench.wait(lambda: not bench.known.online, bench.settings.call_timeout):
        raise Disturbed(Disturbance(What.GATEWAY, since, bench.known.last_heard))
    bench.watch(_NOTICING)
    return bench.known.link_changed.position


def come_online(bench: Bench) -> None:
    since = bench.here.position
    try:
        _end_outage(bench)
    except Blocked as blocked:
        reason = _("No {message} within {time}").of(message=_("Connection"), time=seconds(bench.settings.reboot_wait))
        seen = Seen(None, (*blocked.evidence, bench.here.position), reason)
        bench.check("reconnects", _("The charger connects again"), seen, true(_("Connected")))
        raise
    bench.undone("offline")
    if bench.received("BootNotification", since):
        doubt_from(bench, since)


@undoes("offline", stage=Stage.SUPPLY)
def _end_outage(bench: Bench) -> None:
    bench.expect_restart()
    bench.steer_without(KeepOffline)
    let_it_come_back(bench)
