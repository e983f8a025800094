"""The 26 cases of the WallboxTester specification, each made to check its effect."""

from certification.text import _
from ocpp_gateway.plans.model import Group, Plan
from ocpp_gateway.plans.wallbox import basics, configuration, limits, transactions

_GROUPS = (
    Group(
        "A",
        _("Basic functions"),
        (
            basics.initial_registration,
            configuration.configuration_exchange,
            configuration.change_configuration,
            basics.vehicle_states,
            basics.trigger_all,
        ),
    ),
    Group("B", _("Status and meter values"), (basics.meter_values,)),
    Group(
        "C", _("Transactions"), (transactions.remote_transaction, transactions.user_transaction, limits.power_limits)
    ),
    Group(
        "D",
        _("Smart charging"),
        (
            limits.live_power,
            limits.default_profile,
            limits.stacking,
            limits.clear_default,
            limits.cap_5000_watts,
            limits.high_default_profile,
        ),
    ),
    Group(
        "E",
        _("Extended transactions"),
        (
            transactions.start_unplugged,
            transactions.start_plugged,
            transactions.start_drawing,
            limits.low_profile,
            limits.medium_profile,
            limits.high_profile,
            limits.clear_while_charging,
            transactions.remote_stop,
            transactions.brutal_stop,
            limits.composite_schedule,
            limits.clear_all,
        ),
    ),
)
_WITH_A_PERSON = ("A.4", "C.2", "E.1", "E.2", "E.3")

PLAN = Plan(
    id="wallbox",
    title=_("WallboxTester"),
    version=5,
    groups=_GROUPS,
    order=(*_WITH_A_PERSON, *(each.id for group in _GROUPS for each in group.cases if each.id not in _WITH_A_PERSON)),
    reading=(
        "Our reading: the original passes most cases on any reply, and lets one depend on another. Each of ours sets up"
        " what it needs and checks the effect.\nThe low, medium and high limits are lab settings, by default 6, 10 and"
        " 16 A on AC, and profiles name the declared number of phases.\nWithout the RemoteTrigger profile, the cases of"
        " triggers are skipped. A charger that declares smart charging and lacks it fails.\nCases that need a person"
        " run first, and the report keeps the order A to E."
    ),
    parameters=configuration.PARAMETERS,
)
