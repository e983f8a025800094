"""The Open Charge Alliance's 102 cases for a charger, under their ids, in our own words and steps."""

from types import ModuleType

from certification.text import _
from ocpp_gateway.plans.model import Case, Group, Need, Plan
from ocpp_gateway.plans.ocpp16 import (
    booting,
    cache,
    certificates,
    chargers,
    configuration,
    connection,
    firmware,
    local_list,
    logs,
    metering,
    offline,
    reservations,
    smart_charging,
    starting,
    stopping,
    triggers,
)
from ocpp_gateway.plans.ocpp16.schemas import with_schemas

_SIGNED = (firmware.signed_update, firmware.wrong_signature, logs.security_log)


def _cases(*modules: ModuleType, also: tuple[Case, ...] = ()) -> tuple[Case, ...]:
    found = [each for module in modules for each in vars(module).values() if isinstance(each, Case)]
    own = [*(each for each in found if each not in _SIGNED), *also]
    return tuple(map(with_schemas, sorted(own, key=lambda each: each.id.removesuffix("_CS"))))


_GROUPS = (
    Group("core", _("Core"), _cases(booting, cache, configuration, metering, offline, starting, stopping)),
    Group("firmware", _("Firmware management"), _cases(firmware, logs), chargers.WITH_FIRMWARE.holds),
    Group("local-list", _("Local authorisation list"), _cases(local_list), chargers.WITH_LIST.holds),
    Group("reservation", _("Reservation"), _cases(reservations), chargers.WITH_RESERVATION.holds),
    Group("trigger", _("Remote trigger"), _cases(triggers), chargers.WITH_TRIGGER.holds),
    Group("smart-charging", _("Smart charging"), _cases(smart_charging), chargers.WITH_SMART_CHARGING.holds),
    Group("security", _("Security"), _cases(certificates, connection, also=_SIGNED), chargers.SECURED.holds),
)
# Each raises the profile only as far as the one before it has left off, so that it is set by hand as seldom as can be.
_BY_PROFILE = ("TC_085_CS", "TC_073_CS", "TC_083_CS", "TC_087_CS", "TC_074_CS", "TC_084_CS", "TC_086_CS")
_UPDATES = {each.id for each in vars(firmware).values() if isinstance(each, Case)}


def _turn(case: Case) -> tuple[int, int]:
    """The keys come first, since they show a wrong declaration. What could lock the lab out comes last."""
    if case is configuration.read_keys:
        return 0, 0
    if case.id in _BY_PROFILE:
        return 4, _BY_PROFILE.index(case.id)
    if Need.WAY_BACK in case.needs:
        return (5, 0) if case.id in _UPDATES else (3, 0)
    return (1, 0) if case.needs_person else (2, 0)


PLAN = Plan(
    id="ocpp16",
    title=_("OCPP 1.6 conformance"),
    version=1,
    groups=_GROUPS,
    order=tuple(each.id for each in sorted((each for group in _GROUPS for each in group.cases), key=_turn)),
    reading=(
        "The ids are those of the Open Charge Alliance's test case document, revision 2024-04. A pass is not the"
        " Alliance's certification.\n[Conformance runs](conformance.md) explains the declaration, firmware and the"
        " security profiles.\nOur reading, in every case: after a transaction, Available and Preparing will do as well"
        " as Finishing, since OCPP lets a short-lived status be left out. The five cases with the check `framing`"
        " judge the syntax of every frame of their main steps. The schema of each other message is judged in one case,"
        " so that one wrong field does not fail them all."
    ),
    by_profile=True,
)
