"""Transactions while the charger cannot reach us."""

from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import pairwise

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, same_text, seconds, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.ocpp16.metering import stamps_of
from ocpp_gateway.plans.steps.cable import let_draw, move_cable
from ocpp_gateway.plans.steps.clock import clock_lag
from ocpp_gateway.plans.steps.configuration import current_number, prefer, require
from ocpp_gateway.plans.steps.drivers import (
    UNREAD_CARD,
    Driver,
    Request,
    ask_to_charge,
    ask_us_always,
    charge,
    clear_cache,
    first_card,
    ready_vehicle,
    show_card,
)
from ocpp_gateway.plans.steps.local_list import send_list
from ocpp_gateway.plans.steps.metering import latest, meter_values, periodic_messages, sample_wait, triggered_sample
from ocpp_gateway.plans.steps.offer import POLL, advertised
from ocpp_gateway.plans.steps.offline import come_online, go_offline
from ocpp_gateway.plans.steps.outflow import ENDS, NO_LONGER_LIVE, STILL_LIVE
from ocpp_gateway.plans.steps.period_keys import prefer_samples
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, expect_status, quiet_wait, start_wait, status_wait
from ocpp_gateway.plans.steps.stops import check_ending, check_stop
from ocpp_gateway.plans.steps.transactions import (
    START_WITH,
    check_goes_on,
    expect_start,
    expect_stop,
    require_running,
    start_charging,
    transaction_of,
)
from ocpp_gateway.protocol.keys import (
    CACHE_ENABLED,
    LIST_ENABLED,
    SAMPLE_INTERVAL,
    UNKNOWN_OFFLINE,
)
from ocpp_gateway.protocol.samples import ENERGY
from ocpp_gateway.protocol.steering import DescribeTag
from ocpp_gateway.protocol.timestamps import format_timestamp, parse_timestamp

STOPS_WHEN_INVALID = "StopTransactionOnInvalidId"
QUEUED_SAMPLES = 3

start_case = partial(case, needs=(Need.CABLE, Need.CARD), only_for=(chargers.WITH_READER, chargers.STARTING_OFFLINE))


@case("TC_036_CS", title=_("Meter values through an outage"), seconds=(32, 26), needs=(Need.VEHICLE,))
def queued_samples(bench: Bench) -> None:
    """The samples of three intervals without a link arrive afterwards, none lost, and ahead of any newer one."""
    prefer_samples(bench)
    prefer(bench, {SAMPLE_INTERVAL: (bench.periods.sample, 10, 60)})
    transaction, interval = start_charging(bench), current_number(bench, SAMPLE_INTERVAL) or 0

    def stamps() -> list[datetime]:
        return stamps_of(periodic_messages(bench, transaction))

    bench.wait(lambda: len(stamps()) > 1, 2 * sample_wait(bench))
    if len(before := stamps()) < 2:
        missing = bench.missing("MeterValues", transaction.start.position, 2 * sample_wait(bench))
        raise Blocked(missing.reason, missing.evidence)
    interval = max(
        interval, round((before[-1] - before[-2]).total_seconds())
    )  # Its true pace is another case's matter.
    since = go_offline(bench)
    bench.watch((QUEUED_SAMPLES + 0.5) * interval)
    come_online(bench)

    def later() -> list[datetime]:
        return [each for each in stamps() if each > before[-1]]

    bench.wait(lambda: len(later()) > QUEUED_SAMPLES, (QUEUED_SAMPLES + 1) * interval + status_wait(bench))
    evidence = (since, *(each.position for each in meter_values(bench, 1, since)[:20]), bench.here.position)
    queued = sorted(later())[:QUEUED_SAMPLES]
    gaps = [(second - first).total_seconds() for first, second in pairwise([before[-1], *queued])]
    is_whole = len(gaps) == QUEUED_SAMPLES and max(gaps) < 1.5 * interval
    seen = Seen(is_whole, evidence, _("Gaps: {times}").of(times=seconds(*gaps)) if gaps else _("None"))
    expected = _("Three samples, {time} apart").of(time=seconds(interval))
    if bench.check("none-lost", _("The samples of the outage arrive"), seen, true(expected)):
        arrived = [format_timestamp(each) for each in later()[:QUEUED_SAMPLES]]
        in_order = [format_timestamp(each) for each in queued]
        name = _("They arrive in order, ahead of newer ones")
        bench.check("in-order", name, Seen(arrived, evidence), Expectation(in_order, lambda found: found == in_order))


@start_case("TC_037_1_CS", title=_("Offline start with a valid card"), seconds=(26, 9))
def valid_start(bench: Bench) -> None:
    """A card starts a transaction while the charger is offline. Back online, it reports the start, and Charging."""
    request = _start_offline(bench, _prepare(bench))
    come_online(bench)
    if _check_reported_start(bench, request):
        expect_status(bench, "charging", "Charging", after=request.since)


@start_case("TC_037_2_CS", title=_("Offline start that we refuse: suspend"), seconds=(25, 9))
def invalid_start_suspends(bench: Bench) -> None:
    """We answer that start with Invalid. With StopTransactionOnInvalidId off, the transaction goes on without energy.

    Our reading: a Charging in between is not required, here or in TC_037_3_CS.
    """
    if transaction := _refused_start(bench, stops="false"):
        since = transaction.start.position
        if expect_status(bench, "withheld", "SuspendedEVSE", after=since):
            _check_no_energy(bench)
        check_goes_on(bench, transaction, since, bench.periods.hold)


@start_case("TC_037_3_CS", title=_("Offline start that we refuse: stop"), seconds=(15, 7))
def invalid_start_stops(bench: Bench) -> None:
    """With StopTransactionOnInvalidId on, that transaction stops with the reason DeAuthorized."""
    if transaction := _refused_start(bench, stops="true"):
        since = transaction.start.position
        if check_stop(bench, transaction, expect_stop(bench, transaction, since), "DeAuthorized"):
            expect_status(bench, "status", *AFTER_TRANSACTION, after=since)


@start_case("TC_038_CS", title=_("Offline stop"), seconds=(19, 8), only_for=(chargers.WITH_READER,))
def offline_stop(bench: Bench) -> None:
    """The card that started a transaction stops it while the charger is offline. The stop arrives afterwards."""
    ask_us_always(bench)
    transaction = charge(bench, UNREAD_CARD)
    require_running(transaction)
    since = go_offline(bench)
    _stop_offline(bench)
    come_online(bench)
    check_ending(bench, transaction, expect_stop(bench, transaction, since), "Local", since)


@start_case("TC_039_CS", title=_("A whole transaction offline"), seconds=(29, 11))
def offline_transaction(bench: Bench) -> None:
    """A card starts and stops a transaction while the charger is offline. Both messages arrive afterwards, and the stop
    carries the id that we then gave."""
    request = _start_offline(bench, _prepare(bench))
    _stop_offline(bench)
    move_cable(bench, "A")
    come_online(bench)
    if transaction := _check_reported_start(bench, request):
        check_stop(bench, transaction, expect_stop(bench, transaction, request.since), "Local")


def _prepare(bench: Bench, **needed: str) -> Driver:
    """In every way that the charger has, it is let to take the card while offline."""
    driver, features = first_card(bench), bench.features
    ways = {UNKNOWN_OFFLINE: "true", LIST_ENABLED: "true", CACHE_ENABLED: "true", "MaxEnergyOnInvalidId": "0"}
    require(bench, {"LocalAuthorizeOffline": "true", **needed}, ways)
    bench.will_undo("cache")
    clear_cache(bench)
    is_listed = features.local_list and send_list(bench, 1, driver.tag).accepted
    if features.cache and not is_listed:
        charge(bench, driver)
    ready_vehicle(bench)
    return driver


def _start_offline(bench: Bench, driver: Driver) -> Request:
    """Nothing tells us of the start, unless a rig sees the offer come."""
    was_idle = advertised(bench).value == 0
    go_offline(bench)
    request = ask_to_charge(bench, driver)
    if no_vehicle := let_draw(bench):
        raise no_vehicle
    began = bench.now
    while bench.elapsed(began) < start_wait(bench) and not (was_idle and advertised(bench).value):
        bench.watch(POLL if was_idle else start_wait(bench))
    bench.watch(bench.periods.hold)
    return request


def _stop_offline(bench: Bench) -> None:
    show_card(bench, UNREAD_CARD, lambda: None)
    bench.watch(quiet_wait(bench))


def _check_reported_start(bench: Bench, request: Request) -> Transaction | None:
    """One that follows an Authorize may have begun only once the link was back."""
    start, back = expect_start(bench, 1, request.since), bench.known.link_changed
    if not start:  # A card that starts nothing online either says nothing of the outage.
        bench.steer_without(DescribeTag)
        clear_cache(bench)
        charge(bench, request.driver)
    seen = request.step.behind(start.field("idTag")).put_as(START_WITH)
    if isinstance(start, Message):
        bench.undone("authorisation")
        asked, stamp = bench.finder("Authorize", request.since)(), parse_timestamp(start.payload.get("timestamp"))
        if asked and asked.position < start.position and not (stamp and stamp + clock_lag(bench) < back.at):
            seen = Seen(None, (asked.position, start.position), _("It started only once it could ask us."))
    name = _("The start that was made offline is reported")
    passed = bench.check("offline-start", name, seen, same_text(request.driver.tag).put_as(START_WITH))
    return transaction_of(bench, start) if passed else None


def _refused_start(bench: Bench, *, stops: str) -> Transaction | None:
    request = _start_offline(bench, _prepare(bench, **{STOPS_WHEN_INVALID: stops}))
    bench.steer_also(DescribeTag("Invalid"))
    come_online(bench)
    return _check_reported_start(bench, request)


def _check_no_energy(bench: Bench) -> None:
    """By the pilot. Some keep that on and open only their contactor, so otherwise by the register."""
    offer = advertised(bench)
    seen = Seen(True, offer.evidence, NO_LONGER_LIVE)
    if offer.value != 0:
        first = triggered_sample(bench, 1)
        bench.watch(bench.periods.hold)
        second = triggered_sample(bench, 1)
        before, after = (each and latest(each, ENERGY) for each in (first, second))
        if not (first and second and isinstance(before, Decimal) and isinstance(after, Decimal)):
            bench.skip("offer-ends", ENDS, _("Neither a rig nor the meter values show what is offered or drawn."))
            return
        stands = after <= before + 1
        seen = Seen(stands, (first.position, second.position), NO_LONGER_LIVE if stands else STILL_LIVE)
    bench.check("offer-ends", ENDS, seen, true(NO_LONGER_LIVE))
