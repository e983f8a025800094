"""Starting a transaction, by card or remotely, and not starting one."""

from functools import partial

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.cable import move_cable, unplug
from ocpp_gateway.plans.steps.configuration import allow_for_rehearsal, configure, holds, prefer
from ocpp_gateway.plans.steps.drivers import (
    NO_START,
    UNREAD_CARD,
    Request,
    ask_to_charge,
    ask_us_always,
    authorised_driver,
    check_asks,
    check_no_start,
    check_start,
    clear_cache,
    first_card,
    ready_vehicle,
    remote_driver,
)
from ocpp_gateway.plans.steps.keys import key_value
from ocpp_gateway.plans.steps.periods import tolerance
from ocpp_gateway.plans.steps.statuses import (
    expect_status,
    minimum_status_duration,
    quiet_wait,
    reported,
    status_wait,
    watch_for_none,
)
from ocpp_gateway.plans.steps.switches import bring_to_fault
from ocpp_gateway.plans.steps.syntax import checking_syntax
from ocpp_gateway.plans.steps.transactions import (
    check_accepted,
    check_answer,
    check_goes_on,
    end_transaction,
    require_running,
    start_charging,
)
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import (
    AUTHORISES_REMOTE,
    CACHE_ENABLED,
    CONNECTION_TIMEOUT,
    LIST_ENABLED,
    MINIMUM_STATUS,
    PRE_AUTHORISES,
)
from ocpp_gateway.protocol.steering import DescribeTag

LAPSES = _("The connector is Available again after ConnectionTimeOut")

card_case = partial(case, needs=(Need.CABLE, Need.CARD), only_for=(chargers.WITH_READER,))


@card_case("TC_003_CS", title=_("Start by card, cable first"), seconds=(1, 1))
def card_after_cable(bench: Bench) -> None:
    """The cable gives Preparing. A card then gives Authorize, a transaction with its idTag, and Charging."""
    ask_us_always(bench)
    with checking_syntax(bench):
        _plug_in_first(bench)
        request = ask_to_charge(bench, UNREAD_CARD)
        check_asks(bench, request)
        _check_charging(bench, request)


@card_case("TC_004_1_CS", title=_("Start by card, card first"), seconds=(1, 1))
def card_before_cable(bench: Bench) -> None:
    """A card gives Authorize and Preparing. The cable then starts the transaction.

    Our reading: OCPP lets a charger read no card until a vehicle is there. The case is then skipped.
    """
    request = _card_without_cable(bench)
    check_asks(bench, request)
    expect_status(bench, "preparing", "Preparing", after=request.step)
    move_cable(bench, "B")
    _check_charging(bench, request)


@card_case("TC_004_2_CS", title=_("A card, and no cable in time"), seconds=(46, 11))
def card_lapses(bench: Bench) -> None:
    """With no cable after a card, the connector is Available again after ConnectionTimeOut, and a late cable starts
    nothing.

    Our reading: it is skipped where TC_004_1_CS is.
    """
    timeout = _shorten_timeout(bench)
    _check_lapse(bench, _card_without_cable(bench), timeout)


@case("TC_010_CS", title=_("Remote start, cable first"), seconds=(1, 1), needs=(Need.CABLE,))
def remote_after_cable(bench: Bench) -> None:
    """The cable gives Preparing, and a remote start a transaction and Charging. With AuthorizeRemoteTxRequests on,
    Authorize comes first."""
    ask_us_always(bench)
    prefer(bench, {AUTHORISES_REMOTE: "true"})
    _plug_in_first(bench)
    request = ask_to_charge(bench, remote_driver(bench))
    if _check_taken_up(bench, request):
        _check_charging(bench, request)


@case("TC_011_1_CS", title=_("Remote start, request first"), seconds=(1, 1), needs=(Need.CABLE,))
def remote_before_cable(bench: Bench) -> None:
    """A remote start gives Preparing, and the cable then gives the transaction and Charging.

    Our reading: OCPP lets a transaction start without the cable, and Preparing is then not required.
    """
    request = _remote_without_cable(bench)
    if _check_taken_up(bench, request):
        bench.wait(lambda: bench.known.running(1) or bench.known.status(1) == "Preparing", status_wait(bench))
        if not bench.known.running(1):
            expect_status(bench, "preparing", "Preparing", after=request.step)
        move_cable(bench, "B")
        _check_charging(bench, request)


@case("TC_011_2_CS", title=_("A remote start, and no cable in time"), seconds=(46, 11), needs=(Need.CABLE,))
def remote_start_lapses(bench: Bench) -> None:
    """As TC_004_2_CS, after a remote start.

    Our reading: it is skipped if the transaction starts without the cable.
    """
    timeout = _shorten_timeout(bench)
    request = _remote_without_cable(bench)
    assert request.reply
    if request.reply.accepted:
        _check_lapse(bench, request, timeout)
    else:
        check_accepted(bench, request.reply)


@case("TC_023_CS", title=_("An invalid idTag starts nothing"), seconds=(16, 5), needs=(Need.CABLE, Need.CARD))
def invalid_tag(bench: Bench) -> None:
    """With LocalPreAuthorize on, we answer Authorize with Invalid, and no transaction starts. Without a card reader,
    the idTag comes in a remote start.

    Our reading: LocalPreAuthorize is off if the cache or the list cannot be, since either may hold the lab's card.
    """
    prefer(bench, {CACHE_ENABLED: "false", LIST_ENABLED: "false"})
    remembers = holds(bench, CACHE_ENABLED, "true") or holds(bench, LIST_ENABLED, "true")
    prefer(bench, {PRE_AUTHORISES: "false" if remembers else "true"})
    clear_cache(bench)
    driver = UNREAD_CARD if bench.features.card_reader else authorised_driver(bench)
    ready_vehicle(bench)
    bench.steer_also(DescribeTag("Invalid"))
    request = ask_to_charge(bench, driver)
    if check_asks(bench, request):
        check_no_start(bench, request.since)


@case("TC_026_CS", title=_("Remote start on a busy connector"), seconds=(15, 4), needs=(Need.VEHICLE,))
def start_while_busy(bench: Bench) -> None:
    """A remote start for a connector that is charging is rejected, and its transaction goes on."""
    transaction = start_charging(bench)
    require_running(transaction)
    request = ask_to_charge(bench, remote_driver(bench))
    assert request.reply
    if check_answer(bench, request.reply, "Rejected"):
        bench.undone("authorisation")
    check_goes_on(bench, transaction, request.since, quiet_wait(bench))


@case("TC_027_CS", title=_("Remote start on connector 0"), seconds=(15, 4), needs=(Need.VEHICLE,))
def start_on_connector_0(bench: Bench) -> None:
    """A remote start for connector 0 is rejected, or gets a CALLERROR. A vehicle that waits is not charged.

    Our reading: the CALLERROR must name a constraint violation, since any other is no refusal.
    """
    ready_vehicle(bench)
    bench.will_undo("authorisation")
    reply = bench.call("RemoteStartTransaction", connectorId=0, idTag=remote_driver(bench).tag)
    check_answer(bench, reply, "Rejected", or_error=True)
    check_no_start(bench, reply.request)


@case("TC_041_CS", title=_("No start while faulted"), seconds=(15, 4), needs=(Need.CABLE, Need.CARD, Need.SWITCHES))
def start_while_faulted(bench: Bench) -> None:
    """In a fault the connector reports Faulted, and neither a remote start nor a card starts a transaction.

    Our reading: the fault is the one that the vendor declares, or else state E, or else the emergency stop.
    """
    ready_vehicle(bench)
    if faulted := expect_status(bench, "faulted", "Faulted", after=bring_to_fault(bench, 1)):
        ask_to_charge(bench, remote_driver(bench))
        if bench.features.card_reader:
            with bench.part("no-start", NO_START):
                ask_to_charge(bench, UNREAD_CARD)
        check_no_start(bench, faulted.position, draw=False)


def _plug_in_first(bench: Bench) -> None:
    unplug(bench)
    expect_status(bench, "preparing", "Preparing", after=move_cable(bench, "B"), anew=True)
    end_transaction(bench)


def _card_without_cable(bench: Bench) -> Request:
    ask_us_always(bench)
    unplug(bench)
    request = ask_to_charge(bench, UNREAD_CARD)
    reacts = bench.finder(None, request.since, lambda each: each.action == "Authorize" or each.status == "Preparing")
    if not bench.wait(reacts, status_wait(bench)):
        bench.sound_link(insist=True)  # A skip is not taken again, so it must not rest on a slow link.
    if not reacts():
        first_card(bench)  # Or else it reads none at all.
        reason = _("The charger reads a card only once a vehicle is plugged in.")
        raise Blocked(reason, (request.since, bench.here.position), Verdict.SKIPPED)
    return request


def _remote_without_cable(bench: Bench) -> Request:
    ask_us_always(bench)
    key_value(bench, AUTHORISES_REMOTE)
    unplug(bench)
    return ask_to_charge(bench, remote_driver(bench))


def _check_taken_up(bench: Bench, request: Request) -> bool:
    assert request.reply
    if not check_accepted(bench, request.reply):
        return False
    setting = bench.known.keys.get(AUTHORISES_REMOTE.casefold())
    if setting and payloads.boolean(setting.value):
        check_asks(bench, request)
    return True


def _check_charging(bench: Bench, request: Request) -> None:
    if check_start(bench, request):
        expect_status(bench, "charging", "Charging", after=request.step)


def _shorten_timeout(bench: Bench) -> int:
    """Preparing must last long enough to be reported."""
    prefer(bench, {MINIMUM_STATUS: 0})
    extra = minimum_status_duration(bench)
    change = configure(bench, {CONNECTION_TIMEOUT: bench.periods.lapse + extra})[CONNECTION_TIMEOUT]
    allow_for_rehearsal(bench, change, bench.terms.official_periods.lapse + extra)
    in_force = payloads.integer(change.value if change.taken else change.earlier)
    if not in_force or not 0 < in_force <= bench.settings.reboot_wait:
        raise Blocked(change.reply.trouble, change.reply.evidence)
    return in_force


def _check_lapse(bench: Bench, request: Request, timeout: int) -> None:
    """The time runs from the authorisation, which is some moment between the request and Preparing."""
    asked, started = bench.now, bench.finder("StartTransaction", request.since)
    prepares = reported(bench, 1, ("Preparing",), request.since)
    watch_for_none(bench, lambda: prepares() or started(), status_wait(bench))
    preparing = prepares()
    freed = reported(bench, 1, ("Available",), (preparing or bench.here).position)
    within = timeout + tolerance(bench, timeout) + status_wait(bench)
    bench.wait(lambda: freed() or started(), within if preparing else 0)
    if start := started():
        raise Blocked(_("The charger starts a transaction without the cable."), (start.position,), Verdict.SKIPPED)
    if not expect_status(bench, "preparing", "Preparing", after=request.step, anew=True):
        return
    if not preparing:  # It came only just now, too late to time anything from.
        raise Blocked(_("The network may have held a message up."), (request.since, bench.here.position))
    if available := freed():
        gap = (available.at - min(asked, preparing.at)).total_seconds()
        seen = Seen(gap, (preparing.position, available.position), seconds(gap))
    else:
        seen = bench.missing("StatusNotification (Available)", preparing.position, within).seen
    least = timeout - tolerance(bench, timeout) - _answer_time(request)
    expected = Expectation(_("At least {least}").of(least=seconds(least)), lambda value: value >= least)
    if bench.check("lapses", LAPSES, seen, expected):
        check_no_start(bench, move_cable(bench, "B").since)


def _answer_time(request: Request) -> float:
    reply = request.reply
    return (reply.settled.at - reply.asked.at).total_seconds() if reply and reply.settled else 0
