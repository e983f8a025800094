"""Setting and clearing limits. A case that clears a profile first installs it."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import nothing, offenders
from ocpp_gateway.plans.model import Need, Option, case
from ocpp_gateway.plans.steps.limits import (
    SCHEDULE,
    Trial,
    await_schedule,
    check_form,
    clear_all_profiles,
    reaction_time,
)
from ocpp_gateway.plans.steps.profiles import Profile, ask_for_schedule, install, schedule_flaw, scheduled_limit
from ocpp_gateway.plans.steps.rates import DISABLED, Rates
from ocpp_gateway.plans.steps.transactions import check_accepted, start_charging
from ocpp_gateway.protocol.profiles import CAP, DEFAULT, OF_TRANSACTION

STACKS = _("The highest stack level wins")
OVERRIDES = _("A TxProfile overrides the default")
CAPS = _("The ChargePointMaxProfile caps the transaction")

smart_case = partial(case, needs=(Need.VEHICLE,), option=Option.SMART_CHARGING)


@case("C.3", title=_("Power limits"), seconds=(1, 1), option=Option.SMART_CHARGING)
def power_limits(bench: Bench) -> None:
    """The composite schedule is present and well formed, and shows the low limit that the case set."""
    _read_schedule(bench, lambda rates: (rates.low,))


@smart_case("D.1", title=_("Live charging power"), seconds=(3, 3))
def live_power(bench: Bench) -> None:
    """A TxProfile with a limit of 0 pauses the running transaction.

    Our reading: the status is judged as in C.1.
    """
    trial = Trial(bench)
    trial.require_transaction()
    since = bench.here.position
    if trial.install(Profile(OF_TRANSACTION, DISABLED)):
        trial.check_paused(since)
        trial.check_schedule(DISABLED)


@smart_case("D.2", title=_("Default charging profile"), seconds=(16, 16))
def default_profile(bench: Bench) -> None:
    """A TxDefaultProfile at the medium limit holds for the next transaction, set on the charger and on connector 1.
    It still holds after the same profile is sent again."""
    trial = Trial(bench)
    if _prove_defaults(trial, trial.rates.medium):
        trial.prove_repeat(Profile(DEFAULT, trial.rates.medium, connector=1))


@smart_case("D.3", title=_("Stacked profiles"), seconds=(7, 7))
def stacking(bench: Bench) -> None:
    """Of two stack levels the higher wins, a TxProfile overrides the default, and the ChargePointMaxProfile caps both
    but never raises a limit.

    Our reading: the source has only a placeholder here, and says that the lowest level wins; we follow OCPP. The higher
    level and the TxProfile get the larger limits, so that a charger which always takes the smallest fails.
    """
    trial = Trial(bench)
    rates, low = trial.rates, trial.noticeable
    under, over = Profile(DEFAULT, low, level=0), Profile(DEFAULT, rates.medium, level=1)
    installed = [under]
    if trial.highest_level < 1 or trial.room < 2:
        bench.skip("stack", STACKS, trial.too_few)
        if not trial.install(under):
            return
    elif trial.install(over) and trial.install(under):  # In this order, so that taking the latest fails too.
        trial.check(over.limit, "stack", STACKS)
        installed.append(over)
    else:
        return
    with bench.part("override", OVERRIDES):
        trial.require_transaction()
        _override_and_cap(trial, installed)


@smart_case("D.5", title=_("Limit of 5,000 W"), seconds=(3, 3))
def cap_5000_watts(bench: Bench) -> None:
    """A ChargePointMaxProfile of 5,000 W, or its equal in amperes, limits the transaction.

    Our reading: the limit is the 5,000 W of the source's title, not the medium one of its steps.
    """
    trial = Trial(bench)
    trial.prove(Profile(CAP, trial.rates.limit_of_watts(5000), connector=0))


@smart_case("D.6", title=_("High default charging profile"), seconds=(5, 5))
def high_default_profile(bench: Bench) -> None:
    """A TxDefaultProfile at the high limit holds for the next transaction, set on the charger and on connector 1."""
    trial = Trial(bench)
    _prove_defaults(trial, trial.rates.high)


@smart_case("D.4", title=_("Clear the default profile"), seconds=(4, 4))
def clear_default(bench: Bench) -> None:
    """The case sets a TxDefaultProfile on connector 0. Clearing it is accepted, and its limit lifts."""
    _clear_default(Trial(bench))


@smart_case("E.7", title=_("Clear a profile while charging"), seconds=(14, 14))
def clear_while_charging(bench: Bench) -> None:
    """The case sets a TxDefaultProfile on connector 0. Clearing it lifts its limit, and the transaction goes on."""
    trial, transaction = Trial(bench), bench.known.running(1)
    if _clear_default(trial) and transaction:
        bench.wait(lambda: transaction.stop, reaction_time(bench))
        stops = [(transaction.stop.position, transaction.stop.action)] if transaction.stop else []
        seen = offenders(stops, (transaction.start.position, bench.here.position))
        bench.check("goes-on", _("The transaction goes on"), seen, nothing(_("None")))


@smart_case("E.11", title=_("Clear all profiles"), seconds=(4, 4))
def clear_all(bench: Bench) -> None:
    """The case sets a profile on connector 0 and one on connector 1. Clearing each is accepted, and the limit lifts."""
    trial = Trial(bench)
    limit = trial.noticeable
    # OCPP lets a profile replace any other of its purpose and stack level, so two at once need a level each.
    for connectors in [(0, 1)] if trial.room > 1 and trial.highest_level > 0 else [(0,), (1,)]:
        installed = [trial.install(Profile(DEFAULT, limit, each, level)) for level, each in enumerate(connectors)]
        if all(installed) and trial.check(limit):
            replies = [bench.call("ClearChargingProfile", connectorId=connector) for connector in connectors]
            cleared = [trial.check_cleared(reply) for reply in replies]
            if all(cleared):
                trial.check_lifted(limit)


def _clear_default(trial: Trial) -> bool:
    """Whether it came as far as clearing."""
    limit = trial.noticeable
    if not trial.prove(Profile(DEFAULT, limit, connector=0)):
        return False
    if trial.check_cleared(trial.bench.call("ClearChargingProfile", connectorId=0, chargingProfilePurpose=DEFAULT)):
        trial.check_lifted(limit)
    return True


@smart_case("E.4", title=_("Low limit in a transaction"), seconds=(14, 14))
def low_profile(bench: Bench) -> None:
    """A TxProfile at the low limit, on stack level 2 if the charger has that, limits the running transaction. It
    still holds after the same profile is sent again."""
    trial = Trial(bench)
    trial.require_transaction()
    profile = Profile(OF_TRANSACTION, trial.rates.low, level=min(2, trial.highest_level))
    if trial.prove(profile):
        trial.prove_repeat(profile)


@smart_case("E.5", title=_("Medium limit in a transaction"), seconds=(3, 3))
def medium_profile(bench: Bench) -> None:
    """A TxProfile at the medium limit limits the running transaction, and the composite schedule shows it."""
    trial = Trial(bench)
    trial.require_transaction()
    trial.prove(Profile(OF_TRANSACTION, trial.rates.medium))


@smart_case("E.6", title=_("High limit in a transaction"), seconds=(3, 3))
def high_profile(bench: Bench) -> None:
    """A TxProfile at the high limit limits the running transaction."""
    trial = Trial(bench)
    trial.require_transaction()
    trial.prove(Profile(OF_TRANSACTION, trial.rates.high))


@case("E.10", title=_("Composite schedule"), seconds=(1, 1), option=Option.SMART_CHARGING)
def composite_schedule(bench: Bench) -> None:
    """The composite schedule for the next hour is present and well formed, and shows the medium limit that the case
    set."""
    _read_schedule(bench, lambda rates: (rates.medium, rates.low))


def _read_schedule(bench: Bench, limits: Callable[[Rates], tuple[Decimal, ...]]) -> None:
    """Sets the first of these limits that the schedule does not show anyway."""
    rates = Rates.of(bench)
    clear_all_profiles(bench)
    without = ask_for_schedule(bench, rates)
    unlimited = scheduled_limit(rates, without).value
    limit = next(
        (each for each in limits(rates) if not unlimited or not 0 < unlimited <= rates.highest(each)), DISABLED
    )
    if not check_accepted(bench, install(bench, rates, Profile(DEFAULT, limit))):
        return
    reply = ask_for_schedule(bench, rates)
    shown = scheduled_limit(rates, reply).value
    # With no profile at all there may be no schedule, so only a wrong one is remarked on.
    remark = schedule_flaw(without) if unlimited is not None else None
    notes = [_("Without any profile: {flaw}").of(flaw=remark)] if remark else []
    if shown is not None and not rates.lowest(limit) <= shown <= rates.highest(limit):
        # Some count a default only while there is a transaction for it to limit.
        if flaw := schedule_flaw(reply):
            notes.append(_("Without a transaction: {flaw}").of(flaw=flaw))
        start_charging(bench)
    else:
        check_form(bench, reply)
    reply, expected = await_schedule(bench, rates, limit, limit)
    check_form(bench, reply, *notes)
    bench.check("schedule", SCHEDULE, scheduled_limit(rates, reply), expected)


def _prove_defaults(trial: Trial, limit: Decimal) -> bool:
    """Whether the connector's, which comes last, holds."""
    of_charger, of_connector = Profile(DEFAULT, limit, connector=0), Profile(DEFAULT, limit, connector=1)
    trial.prove_in_next_transaction(of_charger, "charger", _("A default for the charger limits the next transaction"))
    if trial.room < 2:
        trial.bench.call("ClearChargingProfile", id=of_charger.id)
    name = _("A default for the connector limits the next transaction")
    return trial.prove_in_next_transaction(of_connector, "connector", name, retire=of_charger)


def _override_and_cap(trial: Trial, installed: list[Profile]) -> None:
    bench, rates = trial.bench, trial.rates
    if trial.room < 2:
        bench.skip("override", OVERRIDES, trial.too_few)
        bench.skip("cap", CAPS, trial.too_few)
        return
    if len(installed) > 1 and (trial.room < 4 or not trial.gauge.is_below_unlimited(rates.medium)):
        bench.call("ClearChargingProfile", id=installed.pop().id)  # To make room, or so that the rise shows.
        trial.check_offer(installed[0].limit, "override", OVERRIDES)
    if trial.install(Profile(OF_TRANSACTION, rates.high)):
        trial.check(rates.high, "override", OVERRIDES)
    if trial.room < 3:
        bench.call("ClearChargingProfile", id=installed[0].id)
    cap = rates.medium if trial.gauge.is_below_unlimited(rates.medium) and len(installed) == 1 else trial.noticeable
    if trial.install(Profile(CAP, cap, connector=0)) and trial.check(cap, "cap", CAPS):
        _go_below_the_cap(trial, cap)


def _go_below_the_cap(trial: Trial, limit: Decimal) -> None:
    """So far, a ChargePointMaxProfile that simply replaces every other limit would have passed."""
    high = trial.rates.high
    raised = trial.install(Profile(CAP, high, connector=0)) and trial.check_offer(high, "cap", CAPS)
    if raised and trial.install(Profile(OF_TRANSACTION, limit)):
        trial.check(limit, "below-cap", _("A TxProfile below the ChargePointMaxProfile still holds"))
