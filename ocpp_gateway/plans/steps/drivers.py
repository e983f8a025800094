"""A driver asks to charge, by card or through the central system, and the charger decides."""

from collections.abc import Callable
from dataclasses import dataclass

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import PRESENT, equals, nothing, offenders, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.bench.operator import Awaited, Done, perform
from ocpp_gateway.bench.rig import ACTION
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.cable import let_draw, moved_by_rig, plug_in
from ocpp_gateway.plans.steps.cards import next_card_read, present_card
from ocpp_gateway.plans.steps.configuration import holds, prefer, require
from ocpp_gateway.plans.steps.statuses import await_status, quiet_wait, start_wait, status_wait, watch_for_none
from ocpp_gateway.plans.steps.transactions import (
    START_WITH,
    bench_tag,
    check_accepted,
    end_transaction,
    expect_start,
    no_transaction,
    transaction_of,
)
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import AUTHORISES_REMOTE, CACHE_ENABLED, PRE_AUTHORISES
from ocpp_gateway.protocol.steering import AnswerTag, DescribeTag

SECOND = "second"
GROUP = "GC-GROUP"  # A parentIdTag.
ASKS = _("The charger asks us with Authorize")
NO_START = _("No transaction starts")
STARTS_FOR_DRIVER = _("A transaction starts with the driver's idTag")


@dataclass(frozen=True)
class Driver:
    tag: str  # Empty for a card that has not been read yet.
    card: str = ""  # A type, or `SECOND`. Without one, the driver starts remotely.


UNREAD_CARD = Driver("", "A")


@dataclass(frozen=True)
class Request:
    """A driver has asked to charge at connector 1."""

    driver: Driver
    step: Done
    reply: Reply | None = None  # To the remote start.

    @property
    def since(self) -> int:
        return self.step.since


def remote_driver(bench: Bench, letter: str = "D") -> Driver:
    """With an idTag that the charger has never seen. The letter tells one driver of a case from another."""
    return Driver(bench_tag(bench).replace("-", letter))


def authorised_driver(bench: Bench) -> Driver:
    """One whom the charger must authorise: through us if it can be made to do that, and otherwise by card."""
    prefer(bench, {AUTHORISES_REMOTE: "true"})
    if bench.features.card_reader and not holds(bench, AUTHORISES_REMOTE, "true"):
        return first_card(bench)
    require(bench, {AUTHORISES_REMOTE: "true"})
    return remote_driver(bench)


def ask_us_always(bench: Bench) -> None:
    """So that the charger decides nothing from what it remembers."""
    prefer(bench, {PRE_AUTHORISES: "false", CACHE_ENABLED: "false"})
    clear_cache(bench)


@undoes("cache", stage=Stage.STORED)
def clear_cache(bench: Bench) -> bool:
    return bench.call("ClearCache").frame is not None


def first_card(bench: Bench) -> Driver:
    """Each card is read once in a run. That changes keys, so a case asks for its cards before it sets its own."""
    if "first card" not in bench.known.notes:
        bench.note("first card", _read(bench, "A"))
    return Driver(bench.known.notes["first card"], "A")


def second_card(bench: Bench) -> Driver:
    """With a rig that has no second card of type A, and nobody to present one, its type B card will do."""
    first = first_card(bench)
    if "second card" not in bench.known.notes:
        try:
            card = [_read(bench, SECOND), SECOND]
        except Blocked:
            if not moved_by_rig(bench, 1):
                raise
            card = [_read(bench, "B"), "B"]
        if card[0].casefold() == first.tag.casefold():
            raise Blocked(_("The two cards must have different idTags."), (bench.known.last_heard,))
        bench.note("second card", card)
    return Driver(*bench.known.notes["second card"])


def _read(bench: Bench, card: str) -> str:
    """We refuse it, so that nothing starts. Some chargers read no card until a vehicle is there."""
    ask_us_always(bench)
    ready_vehicle(bench)
    bench.steer_also(DescribeTag("Invalid"))
    since, read = bench.here.position, next_card_read(bench)
    try:
        show_card(bench, Driver("", card), read)
        message = bench.wait(read, status_wait(bench))
        bench.wait(lambda: not message or message.answered, bench.settings.call_timeout)
    except Blocked:
        bench.steer_without(DescribeTag)
        raise
    bench.steer_without(DescribeTag)
    if not message or not (tag := payloads.text(message.payload.get("idTag"))):
        missing = bench.missing("Authorize", since, status_wait(bench))
        raise Blocked(_("The charger read no card: {cause}").of(cause=missing.reason), missing.evidence)
    bench.watch(bench.periods.hold)  # It may show the refusal for a moment, and read nothing meanwhile.
    end_transaction(bench)
    clear_cache(bench)
    return tag


def ready_vehicle(bench: Bench) -> None:
    """Plugged into connector 1, with no transaction."""
    end_transaction(bench)
    if no_vehicle := plug_in(bench, afresh=True):
        raise no_vehicle
    end_transaction(bench)


def show_card(bench: Bench, driver: Driver, until: Awaited) -> Done:
    if driver.card != SECOND:
        return present_card(bench, driver.card, until)
    bench.steer_also(AnswerTag("Accepted"))
    text = _("Present a second card, of type A like the first, for connector {connector}.").of(connector=1)
    return perform(bench, text, ACTION, until, action="present_second_card", connector=1)


def ask_to_charge(bench: Bench, driver: Driver) -> Request:
    """With the cable as it is."""
    if last := next(reversed(bench.known.transactions), None):
        # With stamps in whole seconds, a second start for this driver would look like a retry of the first.
        bench.watch(1 if driver.card or last.start.payload.get("idTag") == driver.tag else 0, last.start.at)
    bench.will_undo("authorisation")
    if not driver.card:
        reply = bench.call("RemoteStartTransaction", connectorId=1, idTag=driver.tag)
        return Request(driver, Done(reply.request, reply.evidence), reply)
    read = next_card_read(bench)
    try:
        return Request(driver, show_card(bench, driver, read))
    except Blocked:
        bench.undone("authorisation")
        raise


def authorize_after(bench: Bench, request: Request) -> Message | Missing:
    """It must come before the start."""
    started = bench.finder("StartTransaction", request.since)
    asked = bench.finder("Authorize", request.since)
    bench.wait(lambda: asked() or started(), start_wait(bench))
    start, message = started(), asked()
    if message and not (start and start.position < message.position):
        return bench.expect("Authorize", since=request.since, within=0)
    if start:
        return Missing(_("It started without asking."), (request.since, start.position))
    return bench.missing("Authorize", request.since, start_wait(bench))


def check_asks(bench: Bench, request: Request, id: str = "authorize", name: Text = ASKS) -> bool:
    """A charger that refuses a remote start outright has nothing to ask."""
    if request.reply and request.reply.refused:
        raise Blocked(request.reply.trouble, request.reply.evidence)
    seen, tag = request.step.behind(authorize_after(bench, request).field("idTag")), request.driver.tag
    return bench.check(id, name, seen, same_text(tag) if tag else PRESENT)


def await_start(bench: Bench, request: Request) -> Message | Missing:
    """Raises Blocked if none came and no vehicle is known to be there."""
    started = bench.finder("StartTransaction", request.since)
    if request.reply and request.reply.refused and not bench.wait(started, bench.periods.hold):
        return Missing(request.reply.trouble, request.reply.evidence)
    no_vehicle = let_draw(bench)
    if start := expect_start(bench, 1, request.since):
        bench.undone("authorisation")
    elif no_vehicle:
        raise no_vehicle
    return start


def check_start(
    bench: Bench, request: Request, id: str = "started", name: Text = STARTS_FOR_DRIVER
) -> Transaction | None:
    return _check_driver(bench, request, await_start(bench, request), id, name)


def _check_driver(bench: Bench, request: Request, start: Message | Missing, id: str, name: Text) -> Transaction | None:
    asked = bench.finder("Authorize", request.since)()
    tag = request.driver.tag or (asked and payloads.text(asked.payload.get("idTag")))
    seen = request.step.behind(start.field("idTag")).put_as(START_WITH)
    passed = bench.check(id, name, seen, same_text(tag).put_as(START_WITH) if tag else PRESENT)
    return transaction_of(bench, start) if passed else None


def charge(bench: Bench, driver: Driver) -> Transaction:
    """For a case that needs this driver's transaction, and is about something else."""
    ready_vehicle(bench)
    start = await_start(bench, ask_to_charge(bench, driver))
    if not (transaction := transaction_of(bench, start)):
        raise no_transaction(start)
    await_status(bench, 1, "Charging", "SuspendedEVSE")
    return transaction


def check_no_start(bench: Bench, since: int, id: str = "no-start", name: Text = NO_START, *, draw: bool = True) -> bool:
    """With a vehicle that asks for power, unless it must not `draw`."""
    no_vehicle = let_draw(bench) if draw else None
    watch_for_none(bench, bench.finder("StartTransaction", since), quiet_wait(bench))
    starts = [(each.position, each.action) for each in bench.received("StartTransaction", since)]
    if no_vehicle and not starts:
        raise no_vehicle
    bench.undone("authorisation")
    return bench.check(id, name, offenders(starts, (since, bench.here.position)), nothing(_("None")))


def check_lets_start(
    bench: Bench, request: Request, id: str, name: Text, lift: Callable[[], object]
) -> Transaction | None:
    """For a case about who may start. It fails only if the driver does start once `lift` has cleared the way."""
    start = await_start(bench, request)
    if not start:
        lift()
        charge(bench, request.driver)
    if not bench.check(id, name, request.step.behind(start.seen), equals("StartTransaction")):
        return None
    if request.reply:
        check_accepted(bench, request.reply)
    return _check_driver(bench, request, start, "started", STARTS_FOR_DRIVER)


def require_asking(bench: Bench, driver: Driver) -> None:
    """A charger that never asks would seem to go by its list or its cache. We refuse, so that nothing starts."""
    clear_cache(bench)
    ready_vehicle(bench)
    bench.steer_also(DescribeTag("Invalid"))
    asked = authorize_after(bench, ask_to_charge(bench, driver))
    bench.steer_without(DescribeTag)
    if isinstance(asked, Missing):
        raise Blocked(_("It did not ask about an unknown driver: {cause}").of(cause=asked.reason), asked.evidence)
    bench.undone("authorisation")
    # It may read nothing while it shows the refusal. A start in spite of it must not be taken for the next request's.
    bench.watch(bench.periods.hold if driver.card else 1)
    clear_cache(bench)


def check_decides_alone(bench: Bench, driver: Driver, id: str, name: Text) -> Transaction | None:
    """We would refuse the driver if asked, so a start shows that the charger went by what it holds."""

    def accept_again() -> None:
        bench.steer_without(DescribeTag)
        clear_cache(bench)

    ready_vehicle(bench)
    bench.steer_also(DescribeTag("Invalid", action="Authorize"))
    transaction = check_lets_start(bench, ask_to_charge(bench, driver), id, name, accept_again)
    bench.steer_without(DescribeTag)
    return transaction


def check_asks_again(bench: Bench, driver: Driver, id: str, name: Text) -> None:
    ready_vehicle(bench)
    request = ask_to_charge(bench, driver)
    let_draw(bench)
    check_asks(bench, request, id, name)
    await_start(bench, request)
