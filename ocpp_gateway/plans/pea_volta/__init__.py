"""PEA's 27-item test of a charger's compatibility with its VOLTA platform."""

from certification.text import _
from ocpp_gateway.plans.model import Group, Plan
from ocpp_gateway.plans.pea_volta import (
    aligned,
    availability,
    boot,
    connection,
    keys,
    parameters,
    periods,
    platform,
    retries,
    sampling,
    smart_charging,
    starting,
    statuses,
    stopping,
    syntax,
)

_CORE = (
    starting.authorize,
    boot.boot_notification,
    availability.change_availability,
    boot.heartbeat,
    starting.remote_start,
    stopping.remote_stop,
    stopping.reset,
    starting.start_transaction,
    statuses.status_notification,
    stopping.stop_transaction,
)
_KEYS = (
    keys.change_configuration,
    keys.get_configuration,
    sampling.sample_interval,
    sampling.sampled_data,
    aligned.clock_aligned_interval,
    aligned.stop_aligned_data,
    retries.message_attempts,
    retries.retry_interval,
    periods.ping_interval,
    periods.heartbeat_interval,
)
_PLATFORM = (
    connection.get_diagnostics,
    connection.secure_connection,
    syntax.message_syntax,
    syntax.time_format,
    stopping.transaction_id,
    smart_charging.set_profile,
    smart_charging.clear_profile,
)
_WITH_A_PERSON = (1, 3, 8, 9, 10, 14, 21, 22)
_SHORT = (5, 6, 7, 25, 26, 27, 12, 13)
# The retries come after every other transaction, since a charger that is stuck in them holds up its queue.
_LONG = (2, 4, 19, 20, 15, 16, 17, 18, 11, 23, 24)

PLAN = Plan(
    id="pea-volta",
    title=_("PEA VOLTA"),
    version=5,
    groups=(
        Group("core", _("OCPP Core Profile"), _CORE),
        Group("keys", _("Reading and changing configuration keys"), _KEYS),
        Group("platform", _("Compatibility with the PEA platform"), _PLATFORM),
    ),
    order=tuple(f"PEA-{number:02}" for number in _WITH_A_PERSON + _SHORT + _LONG),
    reading=(
        "Our reading: the form's product code is the serial number. The form gives no waits or tolerances, so ours are"
        " lab settings.\nPEA-03, PEA-09 and PEA-15 try every connector, and PEA-08 a remote start on each; all else"
        " uses connector 1.\nThe app is that of [the lab's platform](platforms.md), or else our driver page."
    ),
    parameters=parameters.PARAMETERS,
    check_periods=parameters.check_periods,
    has_bad_frames=syntax.has_bad_frames,
    visit=platform.visit_platform,
    visitors=platform.ITEMS,
)
