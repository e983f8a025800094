"""What a charger must do after each answer to its boot."""

from typing import Literal

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, nothing, offenders, printable, seconds, something
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.plans.steps.configuration import allow_for_rehearsal, configure
from ocpp_gateway.plans.steps.keys import key_value, same_value
from ocpp_gateway.plans.steps.periods import check_period, heartbeats, measure
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.protocol.keys import HEARTBEAT

NotYet = Literal["Rejected", "Pending"]
FOLLOWS_BOOT = _("Heartbeats follow the interval in the answer to the boot")
RECONNECTING = 60  # Seconds more for a charger that closes its connection while it waits.


def new_interval(bench: Bench) -> int:
    """One that the charger does not hold already."""
    interval = bench.periods.boot_heartbeat
    return 2 * interval if same_value(key_value(bench, HEARTBEAT), str(interval)) else interval


def calls_between(bench: Bench, after: int, before: int) -> Seen:
    calls = [each for each in bench.known.calls if after < each.position < before]
    return offenders(((each.position, printable(each.action)) for each in calls), (after,))


def await_next_boot(bench: Bench, boot: Message, interval: int) -> tuple[Message | Missing, Seen]:
    """The one after a boot that was not accepted, and the seconds until it."""
    answered, within = boot.answered or bench.here, interval + RECONNECTING
    bench.wait(bench.finder("BootNotification", boot.position), within, answered.at)
    again = bench.expect("BootNotification", since=boot.position, within=0)
    seen = bench.missing("BootNotification", answered.position, within).seen
    if isinstance(again, Message):
        gap = (again.at - answered.at).total_seconds()
        seen = Seen(gap, (answered.position, again.position), seconds(gap))
        if gap > interval:
            bench.doubt_delay(answered.position, again.position)
    return again, seen


def check_retry(bench: Bench, status: NotYet, gap: Seen, expected: Expectation) -> None:
    name = _("After {status}, it boots again at the interval").of(status=status)
    bench.check(f"{status.lower()}-retry", name, gap, expected)


def check_quiet(bench: Bench, status: NotYet, boot: Message, again: Message | Missing) -> None:
    until = again.position if isinstance(again, Message) else bench.here.position + 1
    name = _("While {status}, it sends nothing unasked").of(status=status)
    bench.check(f"{status.lower()}-quiet", name, calls_between(bench, boot.position, until), nothing(_("None")))


def check_answers_while_pending(bench: Bench, asked: Reply) -> bool:
    answer = Seen(asked.result, asked.evidence, asked.trouble if asked.result is None else "CALLRESULT")
    return bench.check("pending-answers", _("While Pending, it answers requests"), answer, something("CALLRESULT"))


def check_heartbeats(bench: Bench, boot: Message, interval: int, id: str) -> None:
    since = (boot.answered or bench.here).position
    seen = measure(bench, heartbeats(bench), interval, bench.periods.gaps, since=since, earlier=status_wait(bench))
    if not seen.value and bench.known.link_changed.position > since:  # Each new connection puts a heartbeat off.
        raise Blocked(_("The connection ended."), (since, bench.here.position))
    if not seen.value and bench.terms.rehearsal:  # A charger cannot refuse an interval in the answer to its boot.
        allow_for_rehearsal(
            bench, configure(bench, {HEARTBEAT: interval})[HEARTBEAT], bench.terms.official_periods.heartbeat
        )
    check_period(bench, id, FOLLOWS_BOOT, interval, seen)


def check_boot_comes_first(bench: Bench, since: int, boot: Message | Missing) -> None:
    """Only a new connection shows where the reboot was."""
    connected = bench.known.link_changed.position
    if isinstance(boot, Message) and since < connected < boot.position:
        name = _("After a reset, it sends nothing before its boot")
        bench.check("boot-first", name, calls_between(bench, connected, boot.position), nothing(_("None")))
