"""Charging profiles: each is proved in the offer to the vehicle, and in the composite schedule."""

from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.drivers import check_no_start, ready_vehicle, remote_driver
from ocpp_gateway.plans.steps.keys import known_number
from ocpp_gateway.plans.steps.limits import NEXT_TRANSACTION, Trial, reaction_time, span
from ocpp_gateway.plans.steps.profiles import Profile, as_sent, ask_for_schedule, install, scheduled_limit
from ocpp_gateway.plans.steps.rates import Rates
from ocpp_gateway.plans.steps.statuses import quiet_wait
from ocpp_gateway.plans.steps.transactions import check_answer, end_transaction, start_charging, unknown_id
from ocpp_gateway.protocol.profiles import CAP, DEFAULT, OF_TRANSACTION

PERIOD = 600  # Seconds of each period in a schedule that has several. No clock is wrong by a fifth of it.
NOT_APPLIED = _("The profile is not applied")
FOLLOWS_PERIODS = _("The composite schedule shows each period")

smart_case = partial(case, needs=(Need.VEHICLE,), only_for=(chargers.WITH_SMART_CHARGING,))


@smart_case("TC_056_CS", title=_("Default profile, before a transaction"), seconds=(3, 3))
def default_before(bench: Bench) -> None:
    """A TxDefaultProfile limits the next transaction.

    Our reading: in every case of this group the limits are the lab's, and a schedule may omit its start (erratum 3.57)
    and its duration.
    """
    trial = Trial(bench, form_counts=True)
    trial.prove_in_next_transaction(Profile(DEFAULT, trial.noticeable), "default", NEXT_TRANSACTION)


@smart_case("TC_082_CS", title=_("Default profile, during a transaction"), seconds=(2, 2))
def default_during(bench: Bench) -> None:
    """A TxDefaultProfile limits the transaction that is running."""
    trial = _running_trial(bench)
    trial.prove(Profile(DEFAULT, trial.noticeable))


@smart_case("TC_057_CS", title=_("Profile of a transaction"), seconds=(2, 2))
def of_transaction(bench: Bench) -> None:
    """A TxProfile limits the transaction that it names."""
    trial = _running_trial(bench)
    trial.prove(Profile(OF_TRANSACTION, trial.noticeable))


@smart_case("TC_058_1_CS", title=_("Profile of a transaction, with none running"), seconds=(13, 7))
def without_transaction(bench: Bench) -> None:
    """A TxProfile is rejected, or gets a CALLERROR, and does not limit the next transaction.

    Our reading: the CALLERROR may name any constraint violation, not only that of a property.
    """
    trial = Trial(bench)
    end_transaction(bench)
    if check_answer(
        bench, install(bench, trial.rates, Profile(OF_TRANSACTION, trial.noticeable)), "Rejected", or_error=True
    ):
        with bench.part("not-applied", NOT_APPLIED):
            trial.require_transaction()
            start_charging(bench)
            _check_not_applied(trial)


@smart_case("TC_058_2_CS", title=_("Profile of another transaction"), seconds=(12, 6))
def of_another_transaction(bench: Bench) -> None:
    """A TxProfile with an unknown transactionId is rejected, or gets a CALLERROR, and limits nothing.

    Our reading: the document allows no CALLERROR here. One that names a constraint violation will do.
    """
    trial, transaction = _running_trial(bench), bench.known.running(1)
    sent = as_sent(bench, trial.rates, Profile(OF_TRANSACTION, trial.noticeable))
    if transaction:
        sent["transactionId"] = unknown_id(transaction)
    if check_answer(
        bench, bench.call("SetChargingProfile", connectorId=1, csChargingProfiles=sent), "Rejected", or_error=True
    ):
        _check_not_applied(trial)


@smart_case("TC_059_CS", title=_("Remote start with a profile"), seconds=(3, 3))
def in_remote_start(bench: Bench) -> None:
    """A TxProfile in a remote start limits that transaction."""
    Trial(bench, form_counts=True).prove_in_remote_start()


@smart_case("TC_060_CS", title=_("Remote start with the wrong kind of profile"), seconds=(15, 4))
def wrong_purpose(bench: Bench) -> None:
    """A remote start with a TxDefaultProfile is rejected, or gets a CALLERROR, and starts nothing.

    Our reading: the CALLERROR may name any constraint violation, not only that of a property.
    """
    rates = Rates.of(bench)
    ready_vehicle(bench)
    sent = as_sent(bench, rates, Profile(DEFAULT, rates.low), relative=True)
    bench.will_undo("authorisation")
    reply = bench.call("RemoteStartTransaction", connectorId=1, idTag=remote_driver(bench).tag, chargingProfile=sent)
    check_answer(bench, reply, "Rejected", or_error=True)
    check_no_start(bench, reply.request)


@smart_case("TC_066_CS", title=_("Composite of three purposes"), seconds=(3, 3))
def composite(bench: Bench) -> None:
    """In each period, the TxProfile overrides the default, and the ChargePointMaxProfile caps it. The cap is in its
    second period already.

    Our reading: no profile of ours ends, since the document's own figures do not fall back to the default as OCPP does.
    Two periods each are enough, so a charger that holds few is tested too.
    """
    trial = _trial_of_periods(bench, profiles=3, levels=0)
    low, medium, high, start = trial.rates.low, trial.rates.medium, trial.rates.high, _start(bench)
    profiles = (
        Profile(CAP, low, connector=0, later=((PERIOD, medium),), start=start - timedelta(seconds=PERIOD)),
        Profile(DEFAULT, low, later=((PERIOD, high),), start=start),
        Profile(OF_TRANSACTION, high, later=((PERIOD, low),), start=start),
    )
    _check_periods(trial, profiles, start, (medium, low))


@smart_case("TC_072_CS", title=_("Composite of two stack levels"), seconds=(3, 3))
def stacking(bench: Bench) -> None:
    """The higher stack level prevails while its schedule lasts, and the lower one after that. The higher one is in its
    second period already."""
    trial = _trial_of_periods(bench, profiles=2, levels=1)
    low, medium, high, start = trial.rates.low, trial.rates.medium, trial.rates.high, _start(bench)
    earlier = start - timedelta(seconds=PERIOD)
    profiles = (  # In this order, so that taking the latest fails.
        Profile(DEFAULT, low, level=1, later=((PERIOD, medium),), duration=2 * PERIOD, start=earlier),
        Profile(DEFAULT, low, later=((2 * PERIOD, high),), start=start),
    )
    _check_periods(trial, profiles, start, (medium, low, high))


@smart_case("TC_067_CS", title=_("Clear profiles"), seconds=(7, 7))
def clearing(bench: Bench) -> None:
    """Clearing by id, and by purpose and stack level, removes that profile alone. An empty request removes the rest."""
    trial = _running_trial(bench)
    rates, name = trial.rates, _("The next profile takes over")
    cap = Profile(CAP, rates.high, connector=0)
    under, over = Profile(DEFAULT, rates.medium), Profile(DEFAULT, rates.low, level=1)
    steps: list[tuple[Profile, dict[str, Any]]] = [
        (over, {"id": over.id}),
        (under, {"chargingProfilePurpose": DEFAULT, "stackLevel": 0}),
    ]
    steps = steps[trial.highest_level < 1 :][-(trial.room - 1) :] if trial.room > 1 else []
    stack = [*(profile for profile, _request in steps), cap]
    if steps and not (all(trial.install(each) for each in reversed(stack)) and trial.check(stack[0].limit)):
        return
    for (_profile, request), following in zip(steps, stack[1:], strict=True):
        if not trial.check_cleared(bench.call("ClearChargingProfile", **request)):
            return
        trial.check(following.limit, "takes-over", name)
    last = replace(cap, limit=trial.noticeable)
    if trial.install(last) and trial.check(last.limit) and trial.check_cleared(bench.call("ClearChargingProfile")):
        trial.check_lifted(last.limit)


def _running_trial(bench: Bench) -> Trial:
    trial = Trial(bench, form_counts=True)
    trial.require_transaction()
    return trial


def _check_not_applied(trial: Trial) -> None:
    trial.bench.watch(quiet_wait(trial.bench) if trial.bench.terms.rehearsal else reaction_time(trial.bench))
    trial.check_offer(None, "not-applied", NOT_APPLIED)


def _trial_of_periods(bench: Bench, *, profiles: int, levels: int) -> Trial:
    trial = _running_trial(bench)
    if trial.room < profiles or trial.highest_level < levels:
        raise Blocked(trial.too_few, (bench.known.last_heard,), Verdict.SKIPPED)
    if known_number(bench, "ChargingScheduleMaxPeriods") == 1:
        raise Blocked(_("Its schedules hold a single period."), (bench.known.last_heard,), Verdict.SKIPPED)
    return trial


def _start(bench: Bench) -> datetime:
    return (bench.now - timedelta(minutes=2)).replace(microsecond=0)


def _check_periods(trial: Trial, profiles: tuple[Profile, ...], start: datetime, limits: tuple[Decimal, ...]) -> None:
    """The first limit shows in the offer. Each is looked up in the schedule, near its start and near its end."""
    bench, rates, unlimited = trial.bench, trial.rates, trial.gauge.unlimited
    if not all(trial.install(each) for each in profiles):
        return
    trial.check(limits[0])
    reply = ask_for_schedule(bench, rates)
    for number, limit in enumerate(limits):
        least, most = rates.lowest(min(limit, unlimited.value if unlimited else rates.low)), rates.highest(limit)
        for share in (0.8,) if number == 0 else (0.2, 0.8):
            moment = start + timedelta(seconds=PERIOD * (number + share))
            at = _("{value} at {time}").of(time=f"{moment:%H:%M:%S}Z")
            expected = Expectation(span(rates, least, most), partial(_is_between, least, most))
            bench.check(
                "periods", FOLLOWS_PERIODS, scheduled_limit(rates, reply, moment).put_as(at), expected.put_as(at)
            )


def _is_between(least: Decimal, most: Decimal, value: Decimal) -> bool:
    return least <= value <= most
