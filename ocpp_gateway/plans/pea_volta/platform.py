"""The items that name PEA's app, in a campaign that has a platform: one visit to it serves them all."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import equals, printable
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.bench.platform import refusal_of
from ocpp_gateway.plans.model import observation
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.pea_volta.fields import check_start_fields, check_stop_fields
from ocpp_gateway.plans.steps.app import SAME_STATUS, STARTS_FROM_APP, STOPS_FROM_APP, STOPS_WITH_REMOTE
from ocpp_gateway.plans.steps.app_screen import APP_SCREEN, check_status_in_app
from ocpp_gateway.plans.steps.cable import move_cable, unplug
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.display import check_displayed_values
from ocpp_gateway.plans.steps.metering import energy_samples, meter_values, next_sample
from ocpp_gateway.plans.steps.platform import move_to_platform, start_in_app, stop_in_app
from ocpp_gateway.plans.steps.readings import let_energy_add_up, let_energy_flow
from ocpp_gateway.plans.steps.registration import get_ready, switch
from ocpp_gateway.plans.steps.statuses import (
    AFTER_TRANSACTION,
    await_status,
    expect_status,
    holding,
    reported,
    start_wait,
)
from ocpp_gateway.plans.steps.stops import stop_reason
from ocpp_gateway.plans.steps.switches import cause_fault, end_fault
from ocpp_gateway.plans.steps.transactions import Start, check_started, check_stopped, end_transaction
from ocpp_gateway.protocol.frames import Call, CallError, Frame, answered_id
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.relaying import Uplink
from ocpp_gateway.protocol.state import MAX_CALLS
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

T = TypeVar("T")

# What each item takes from the visit. Items 22 and 24 read its frames.
CHECKS = {
    "PEA-05": ("app", STARTS_FROM_APP),
    "PEA-06": ("app", STOPS_FROM_APP),
    "PEA-08": ("app", STARTS_FROM_APP),
    "PEA-09": ("app", SAME_STATUS),
    "PEA-10": ("app", STOPS_WITH_REMOTE),
    "PEA-14": ("app", APP_SCREEN.name),
    "PEA-25": ("platform-id", _("It repeats the platform's own transaction id")),
}
ITEMS = (*CHECKS, "PEA-22", "PEA-24")


class Ending(NamedTuple):
    transaction: Transaction
    command: Reply
    stop: Message | Missing


@observation("platform", seconds=(120, 60))
def visit_platform(bench: Bench) -> None:
    prefer(bench, energy_samples(bench))
    move_to_platform(bench)
    prefer(bench, energy_samples(bench))  # The platform may have chosen otherwise.
    _for(bench, "PEA-09", lambda: _status(bench, "Available", unplug(bench).since))
    _for(bench, "PEA-09", lambda: _status(bench, "Preparing", move_cable(bench, "B").since))
    start = _once(lambda: start_in_app(bench))
    _for(bench, "PEA-05", lambda: _check_remote_start(bench, start()))
    _for(bench, "PEA-08", lambda: _check_start(bench, start()))
    _for(bench, "PEA-09", lambda: _status(bench, "Charging", start().require().start.position))
    _for(bench, "PEA-14", lambda: _check_values(bench, start().require()))
    _for(bench, "PEA-25", lambda: _check_sampled_id(bench, start().require()))
    ending = _once(lambda: _stop(bench, start().require()))
    _for(bench, "PEA-06", lambda: _check_remote_stop(bench, ending()))
    _for(bench, "PEA-10", lambda: _check_stop(bench, ending()))
    _for(bench, "PEA-25", lambda: _check_stopped_id(bench, ending()))
    _for(bench, "PEA-09", lambda: _status(bench, "Finishing", _stopped(ending()).command.request))
    _for(bench, "PEA-09", lambda: _faulted(bench))
    _for(bench, "PEA-09", lambda: _status(bench, "Unavailable", switch(bench, 1, "Inoperative").request))
    _for(bench, "PEA-09", lambda: _switch_on(bench))


def judge_on_platform(bench: Bench, item: str) -> bool:
    """Takes the item's checks from the visit. False if there is no platform, and so the driver page stands in."""
    if bench.terms.platform:
        is_first = visit_platform.name not in bench.known.observed
        judge(bench, visit_platform, *([f"{item}/{CHECKS[item][0]}"] if item in CHECKS else []), within=item)
        if is_first and item != "PEA-24":  # The visit's clean-up has also undone what made the charger ready.
            get_ready(bench)
    return bool(bench.terms.platform)


def _for(bench: Bench, item: str, step: Callable[[], object]) -> None:
    """Nobody is asked for what no case of the run will judge."""
    revision = bench.terms.revision
    if item in bench.known.run.cases and not (revision and item in revision.not_required):
        with bench.sheet.within(item), bench.part(*CHECKS[item]):
            step()


def _once(step: Callable[[], T]) -> Callable[[], T]:
    """Takes a step that several items need. Each then gets its result, or is blocked as it was."""
    try:
        result = step()
    except Blocked as blocked:
        cause = blocked

        def block() -> T:
            raise cause

        return block
    return lambda: result


def _through(bench: Bench) -> Text:
    return _("With the app of {platform}.").of(platform=bench.terms.platform)


def _status(bench: Bench, status: str, since: int) -> None:
    """Whether the charger reports it in time is judged without the platform."""
    held, new = holding(bench, 1, (status,)), reported(bench, 1, (status,), since)
    if (message := bench.wait(lambda: held() or new(), start_wait(bench))) is None:
        raise Blocked(bench.missing(status, since, start_wait(bench)).reason, (since, bench.here.position))
    bench.wait(lambda: message.answered, bench.settings.call_timeout, message.at)
    check_status_in_app(bench, message)


def _faulted(bench: Bench) -> None:
    end_transaction(bench)
    unplug(bench)
    move_cable(bench, "B")
    end_transaction(bench)
    since = cause_fault(bench, 1).since
    with bench.part(*CHECKS["PEA-09"]):
        _status(bench, "Faulted", since)
    end_fault(bench, 1)
    unplug(bench)


def _switch_on(bench: Bench) -> None:
    """While the platform still listens, so that it does not keep the connector as Unavailable."""
    if switch(bench, 1, "Operative").accepted and await_status(bench, 1, *AFTER_TRANSACTION):
        bench.undone("availability 1")


def _check_remote_start(bench: Bench, start: Start) -> None:
    if check_started(bench, start, "app", STARTS_FROM_APP, _through(bench)):
        # Not Charging alone, since a platform may hold the current back by a profile.
        expect_status(bench, "status", *IN_TRANSACTION, after=start.reply.request, anew=True)


def _check_start(bench: Bench, start: Start) -> None:
    check_started(bench, start, "app", STARTS_FROM_APP, _through(bench))
    if isinstance(start.message, Message):
        check_start_fields(bench, start.message)


def _check_values(bench: Bench, transaction: Transaction) -> None:
    (let_energy_flow if bench.terms.rehearsal else let_energy_add_up)(bench, transaction)
    check_displayed_values(bench, transaction, APP_SCREEN)


def _check_sampled_id(bench: Bench, transaction: Transaction) -> None:
    sample = next_sample(bench, 1, lambda each: "transactionId" in each.payload)
    naming = [each for each in meter_values(bench, 1, transaction.start.position) if "transactionId" in each.payload]
    if not naming:
        raise Blocked(sample.seen.display, sample.seen.evidence)
    for each in naming:
        bench.check(*CHECKS["PEA-25"], each.field("transactionId"), equals(transaction.id or 0), _through(bench))


def _stop(bench: Bench, transaction: Transaction) -> Ending:
    with suppress(Blocked):
        let_energy_flow(bench, transaction)
    return Ending(transaction, *stop_in_app(bench, transaction))


def _stopped(ending: Ending) -> Ending:
    if isinstance(ending.stop, Missing):
        raise Blocked(ending.stop.reason, ending.stop.evidence)
    return ending


def _check_remote_stop(bench: Bench, ending: Ending) -> None:
    transaction, command, stop = ending
    if check_stopped(bench, transaction, stop, "app", STOPS_FROM_APP, _through(bench)):
        expect_status(bench, "status", *AFTER_TRANSACTION, after=command.request, anew=True)


def _check_stop(bench: Bench, ending: Ending) -> None:
    transaction, command, stop = ending
    seen = stop_reason(stop).resting_on(*command.evidence)
    bench.check("app", STOPS_WITH_REMOTE, seen, equals("Remote"), _through(bench))
    if isinstance(stop, Message):
        check_stop_fields(bench, transaction, stop)


def _check_stopped_id(bench: Bench, ending: Ending) -> None:
    check_stopped(bench, ending.transaction, _stopped(ending).stop, *CHECKS["PEA-25"], _through(bench))


class Exchange(NamedTuple):
    """A request of the charger's, and what the platform answered."""

    call: Call
    answer: Frame
    position: int  # Of the answer.

    @property
    def refusal(self) -> Text | None:
        return refusal_of(self.call, self.answer) if isinstance(self.answer, CallError) else None


def exchanges(entries: Iterable[Entry], platform: str) -> Iterator[Exchange]:
    is_relayed, waiting = False, dict[str, Call]()
    for entry in entries:
        if entry.kind is Kind.CONNECTED:
            is_relayed, waiting = entry.details.get("platform") == platform, {}
        elif is_relayed and entry.kind is Kind.IN and isinstance(call := entry.frame, Call):
            remember(waiting, call.id, call, MAX_CALLS)
        elif is_relayed and entry.kind is Kind.OUT and (asked := waiting.pop(answered_id(entry.frame) or "", None)):
            yield Exchange(asked, entry.frame, entry.position)


def account_of_visit(bench: Bench) -> list[Text]:
    """How the platform was reached, and what it made of the charger's requests."""
    span, platform = bench.known.observed[visit_platform.name], bench.terms.platform
    links = (each.details for each in bench.link.history(*span) if each.kind is Kind.PLATFORM)
    if not (opened := [each for each in links if each["state"] == Uplink.OPEN]):
        return []
    answered = [each.refusal for each in exchanges(bench.link.history(*span), platform)]
    refusals = list({str(each): each for each in answered if each}.values())
    account = _("The relay reached {platform} over {scheme}. Of {count} requests, it refused {refused}.")
    scheme = "wss" if opened[-1].get("secure") else "ws"
    counts = {"count": len(answered), "refused": sum(map(bool, answered))}
    return [account.of(platform=printable(platform), scheme=scheme, **counts), *refusals[:5]]
