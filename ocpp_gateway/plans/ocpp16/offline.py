"""Transactions while the charger cannot reach us."""

from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import What
from ocpp_gateway.bench.expectations import Expectation, Seen, same_text, seconds, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.ocpp16.metering import stamps_of
from ocpp_gateway.plans.steps.cable import let_draw, move_cable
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
from ocpp_gateway.plans.steps.keys import supports
from ocpp_gateway.plans.steps.local_list import send_list
from ocpp_gateway.plans.steps.metering import (
    latest,
    meter_values,
    next_sample,
    periodic_messages,
    sample_the_offer,
    sample_wait,
    triggered_sample,
)
from ocpp_gateway.plans.steps.offer import POLL, advertised
from ocpp_gateway.plans.steps.offline import come_online, go_offline
from ocpp_gateway.plans.steps.outflow import ENDS, NO_LONGER_LIVE, STILL_LIVE, Outflow, ask_whether_ended
from ocpp_gateway.plans.steps.period_keys import prefer_samples
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.plans.steps.statuses import (
    AFTER_TRANSACTION,
    expect_status,
    minimum_status_duration,
    start_wait,
    status_wait,
)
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
from ocpp_gateway.protocol.keys import AUTHORISES_OFFLINE, CACHE_ENABLED, LIST_ENABLED, SAMPLE_INTERVAL, UNKNOWN_OFFLINE
from ocpp_gateway.protocol.samples import ENERGY
from ocpp_gateway.protocol.steering import DescribeTag
from ocpp_gateway.protocol.timestamps import format_timestamp, parse_timestamp

STOPS_WHEN_INVALID = "StopTransactionOnInvalidId"
QUEUED_SAMPLES = 3
SLACK = 2  # Seconds by which a timestamp may mislead, though its clock's lag is known.
IN_OUTAGE = _("The message is stamped with a time before the link came back")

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
        last = [transaction.start, *periodic_messages(bench, transaction)][-1]
        missing = bench.missing("MeterValues", last.position, 2 * sample_wait(bench))
        raise Blocked(missing.reason, missing.evidence)
    # Its true pace is another case's matter.
    interval = max(interval, round((before[-1] - before[-2]).total_seconds()))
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


@start_case("TC_037_1_CS", title=_("Offline start with a valid card"), seconds=(26, 13))
def valid_start(bench: Bench) -> None:
    """A card starts a transaction while the charger is offline. Back online, it reports the start, and Charging.

    Our reading: the timestamp shows that it did not wait for the link, here and in the cases that follow. So does the
    offer to the vehicle, where a rig sees it.
    """
    request = _start_offline(bench, _prepare(bench))
    offer = advertised(bench)
    come_online(bench)
    if _check_reported_start(bench, request) and expect_status(bench, "charging", "Charging", after=request.since):
        _check_offer(bench, offer, is_on=True)


@start_case("TC_037_2_CS", title=_("Offline start that we refuse: suspend"), seconds=(25, 13))
def invalid_start_suspends(bench: Bench) -> None:
    """We answer an offline start with Invalid. With StopTransactionOnInvalidId off, the transaction goes on
    without energy.

    Our reading: a Charging in between is not required, here or in TC_037_3_CS.
    """
    if not supports(bench, "RemoteTrigger"):
        sample_the_offer(bench)
    if transaction := _refused_start(bench, stops="false"):
        since = transaction.start.position
        if expect_status(bench, "withheld", "SuspendedEVSE", after=since):
            with bench.part("offer-ends", ENDS):
                bench.check("offer-ends", ENDS, _gives_no_energy(bench), true(NO_LONGER_LIVE))
        check_goes_on(bench, transaction, since, bench.periods.hold)


@start_case("TC_037_3_CS", title=_("Offline start that we refuse: stop"), seconds=(15, 11))
def invalid_start_stops(bench: Bench) -> None:
    """With StopTransactionOnInvalidId on, that transaction stops with the reason DeAuthorized, and the current ends."""
    outflow = Outflow(bench)
    if not outflow.by_pilot:  # The refused transaction is over before we can look at its readings.
        outflow.see_it_flow(start_charging(bench))
    if transaction := _refused_start(bench, stops="true"):
        since = transaction.start.position
        if check_stop(bench, transaction, expect_stop(bench, transaction, since), "DeAuthorized"):
            expect_status(bench, "status", *AFTER_TRANSACTION, after=since)
            outflow.check_ends()


@start_case("TC_038_CS", title=_("Offline stop"), seconds=(14, 10), only_for=(chargers.WITH_READER,))
def offline_stop(bench: Bench) -> None:
    """The card that started a transaction stops it while the charger is offline. The stop arrives afterwards."""
    ask_us_always(bench)
    transaction = charge(bench, UNREAD_CARD)
    require_running(transaction)
    since = go_offline(bench)
    _stop_offline(bench)
    offer = advertised(bench)
    come_online(bench)
    stop = expect_stop(bench, transaction, since)
    if check_ending(bench, transaction, stop, "Local", since):
        _check_stamp(bench, stop, since)
        _check_offer(bench, offer, is_on=False)


@start_case("TC_039_CS", title=_("A whole transaction offline"), seconds=(25, 17))
def offline_transaction(bench: Bench) -> None:
    """A card starts and stops a transaction while the charger is offline. Both messages arrive afterwards, and the stop
    carries the id that we then gave."""
    request = _start_offline(bench, _prepare(bench))
    _stop_offline(bench)
    move_cable(bench, "A")
    come_online(bench)
    if transaction := _check_reported_start(bench, request):
        stop = expect_stop(bench, transaction, request.since)
        if check_stop(bench, transaction, stop, "Local"):
            _check_stamp(bench, stop, request.since)


def _prepare(bench: Bench, **needed: str) -> Driver:
    """In every way that the charger has, it is let to take the card while offline."""
    driver, features = first_card(bench), bench.features
    ways = {UNKNOWN_OFFLINE: "true", LIST_ENABLED: "true", CACHE_ENABLED: "true", "MaxEnergyOnInvalidId": "0"}
    require(bench, {AUTHORISES_OFFLINE: "true", **needed}, ways)
    bench.will_undo("cache")
    clear_cache(bench)
    is_listed = features.local_list and send_list(bench, 1, driver.tag).accepted
    if features.cache and not is_listed:
        charge(bench, driver)
    ready_vehicle(bench)
    return driver


def _start_offline(bench: Bench, driver: Driver) -> Request:
    before = advertised(bench)
    go_offline(bench)
    request = ask_to_charge(bench, driver)
    if no_vehicle := let_draw(bench):
        raise no_vehicle
    _let_it_act(bench, start_wait(bench), shows=before.value == 0, is_on=True)
    return request


def _stop_offline(bench: Bench) -> None:
    before = advertised(bench)
    show_card(bench, UNREAD_CARD, lambda: None)
    _let_it_act(bench, status_wait(bench), shows=bool(before.value), is_on=False)


def _let_it_act(bench: Bench, within: int, *, shows: bool, is_on: bool) -> None:
    """Nothing tells us that it has, unless a rig `shows` the offer change. The outage then lasts a little longer, to
    set a true timestamp well apart from a late one."""
    began = bench.now
    while bench.elapsed(began) < within and not (shows and bool(advertised(bench).value) == is_on):
        bench.watch(POLL if shows else within)
    bench.watch(max(bench.periods.hold, 3 * SLACK) + minimum_status_duration(bench))


def _check_offer(bench: Bench, offline: Seen, *, is_on: bool) -> None:
    """Only if the pilot has come to this by now, since some do not show a transaction by it."""
    now = advertised(bench).value
    if offline.value is not None and now is not None and bool(now) == is_on:
        seen = Seen(offline.value, offline.evidence, f"{plain(offline.value)} A")
        expected = Expectation("> 0 A" if is_on else "0 A", lambda amps: bool(amps) == is_on)
        bench.check("offline-offer", _("The offer to the vehicle follows the card during the outage"), seen, expected)


def _check_stamp(bench: Bench, message: Message | Missing, since: int) -> None:
    """By its own clock, which may be wrong by any amount: that is not this case's matter."""
    back, lag = bench.known.link_changed, _lag_before(bench, since)
    latest_true = back.at - timedelta(seconds=SLACK + (lag or 0))

    def is_early(text: object) -> bool:
        stamp = parse_timestamp(text)
        return stamp is not None and stamp < latest_true

    seen = message.field("timestamp").resting_on(back.position)
    if not is_early(seen.value):  # A link that held earlier messages up makes its clock look slow.
        bench.doubt_delay(since, bench.here.position)
    with bench.part("in-outage", IN_OUTAGE):
        if lag is None and not is_early(seen.value):
            raise Blocked(_("No earlier message shows how its clock stands."), seen.evidence)
        bench.check("in-outage", IN_OUTAGE, seen, Expectation(f"< {format_timestamp(latest_true)}", is_early))


def _lag_before(bench: Bench, since: int) -> float | None:
    """Seconds by which its clock was behind. A message that seems very old may just have been queued."""
    earlier = [each for each in bench.known.calls[-200:] if each.position < since]
    if steps := [each.position for each in bench.known.disturbances if each.what is What.CLOCK]:
        # Our own clock was set, so only what came once we had told it the new time compares.
        told = [each for each in earlier if each.action in ("Heartbeat", "BootNotification")]
        first = next((each.position for each in told if each.position > steps[-1]), steps[-1])
        earlier = [each for each in earlier if each.position > first]
    stamped = ((each.at, parse_timestamp(each.payload.get("timestamp"))) for each in earlier)
    lags = [(at - stamp).total_seconds() for at, stamp in stamped if stamp]
    return min([lag for lag in lags if lag <= bench.settings.clock_seconds][-20:], default=None)


def _check_reported_start(bench: Bench, request: Request) -> Transaction | None:
    start = expect_start(bench, 1, request.since)
    if not start:  # A card that starts nothing online either says nothing of the outage.
        bench.steer_without(DescribeTag)
        clear_cache(bench)
        charge(bench, request.driver)
    seen = request.step.behind(start.field("idTag")).put_as(START_WITH)
    name = _("The start that was made offline is reported")
    passed = bench.check("offline-start", name, seen, same_text(request.driver.tag).put_as(START_WITH))
    if isinstance(start, Message):
        bench.undone("authorisation")
        _check_stamp(bench, start, request.since)
    return transaction_of(bench, start) if passed else None


def _refused_start(bench: Bench, *, stops: str) -> Transaction | None:
    request = _start_offline(bench, _prepare(bench, **{STOPS_WHEN_INVALID: stops}))
    bench.steer_also(DescribeTag("Invalid"))
    come_online(bench)
    return _check_reported_start(bench, request)


def _gives_no_energy(bench: Bench) -> Seen:
    """By the pilot. Some keep that on and open only their contactor, so otherwise by the register or the operator."""
    offer = advertised(bench)
    if offer.value == 0:
        return Seen(True, offer.evidence, NO_LONGER_LIVE)
    first = triggered_sample(bench, 1) or next_sample(bench, 1)
    bench.watch(bench.periods.hold)
    second = first and (triggered_sample(bench, 1) or next_sample(bench, 1))
    before, after = (latest(each, ENERGY) if isinstance(each, Message) else None for each in (first, second))
    if not (isinstance(first, Message) and isinstance(second, Message)) or before is None or after is None:
        return ask_whether_ended(bench)
    stands = after <= before + 1
    return Seen(stands, (first.position, second.position), NO_LONGER_LIVE if stands else STILL_LIVE)
