"""Items 17 and 18: sending a transaction message again after a CALLERROR."""

import math
from itertools import pairwise

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, equals, seconds, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing
from ocpp_gateway.plans.model import Need, case, observation
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.pea_volta.parameters import retrying_seconds
from ocpp_gateway.plans.steps.configuration import allow_for_rehearsal, check_change, configure
from ocpp_gateway.plans.steps.keys import key_value, same_value
from ocpp_gateway.plans.steps.periods import lone_tolerance
from ocpp_gateway.plans.steps.transactions import start_charging, stop_remotely
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import ATTEMPTS, RETRY_INTERVAL
from ocpp_gateway.protocol.steering import Refuse

COUNTED = _("A refused StopTransaction is sent as often as configured")
FIRST_GAP = _("The first retry comes after the interval")
LATER_GAPS = _("Each later retry waits one interval longer")
OTHER_ATTEMPTS = 3  # With two, a charger that gives up one early would show no gap.
TOO_SLOW = 3  # With a first gap of more intervals than this, counting to the end would take too long.


@observation("retries", seconds=(3887, 34), grows_with=retrying_seconds)
def observe_retries(bench: Bench) -> None:
    """Other values go first if a key holds its value already, and in an official run, as PEA's may be built in."""
    attempts, interval = bench.periods.attempts, bench.periods.retry
    wanted = {ATTEMPTS: attempts, RETRY_INTERVAL: interval}
    held = any(same_value(key_value(bench, key), str(value)) for key, value in wanted.items())
    if held or not bench.terms.rehearsal:
        other = interval + math.ceil(2.5 * lone_tolerance(bench, interval))  # No gap can pass for both.
        _refuse_a_stop(bench, OTHER_ATTEMPTS + (attempts == OTHER_ATTEMPTS), other, may_refuse=not held)
    _refuse_a_stop(bench, attempts, interval)


@case(
    "PEA-17",
    title=_("Transaction message attempts"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    observations=(observe_retries,),
)
def message_attempts(bench: Bench) -> None:
    """With TransactionMessageAttempts at 10, a message that fails is sent ten times.

    Our reading: we answer a StopTransaction with a CALLERROR each time, and the first sending counts. No eleventh may
    come within eleven retry intervals.
    """
    judge(bench, observe_retries, "attempts-set", "attempts")


@case(
    "PEA-18",
    title=_("Transaction message retry interval"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    observations=(observe_retries,),
)
def retry_interval(bench: Bench) -> None:
    """With TransactionMessageRetryInterval at 60 s, the first retry comes after 60 s.

    Our reading: later gaps grow to 120 s, 180 s and so on, as OCPP wants. Constant gaps pass with a warning.
    """
    judge(bench, observe_retries, "retry-set", "first-gap", "later-gaps")


def _refuse_a_stop(bench: Bench, attempts: int, interval: int, *, may_refuse: bool = False) -> None:
    changes = configure(bench, {ATTEMPTS: attempts, RETRY_INTERVAL: interval})
    if may_refuse and any(change.refused for change in changes.values()):
        return
    allow_for_rehearsal(bench, changes[RETRY_INTERVAL], bench.terms.official_periods.retry)
    check_change(bench, "attempts-set", changes[ATTEMPTS])
    check_change(bench, "retry-set", changes[RETRY_INTERVAL])
    if not any(change.taken for change in changes.values()):
        return
    transaction = start_charging(bench)
    bench.will_undo("reboot")  # A retry that is still to come would hold up the charger's queue for the next case.
    bench.steer(Refuse("StopTransaction"))
    first = stop_remotely(bench, transaction)[1]
    if isinstance(first, Missing):
        raise Blocked(first.reason, first.evidence)
    earlier = min(payloads.integer(changes[RETRY_INTERVAL].earlier) or 0, bench.periods.slow)
    sent, finished = _collect(bench, first, attempts, interval, earlier)
    bench.steer()
    gaps = [(later.at - (one.answered or one).at).total_seconds() for one, later in pairwise(sent)]
    evidence = (*(each.position for each in sent), bench.here.position)
    if changes[ATTEMPTS].taken:
        with bench.part("attempts", COUNTED):
            if not finished:
                raise Blocked(_("Its retries lie too far apart to be counted."), evidence)
            same = [each for each in sent if each.payload == first.payload]
            notes = [] if same == sent else [_("Sendings whose content differs from the first are not counted.")]
            seen = Seen(len(same), evidence).put_as(_("Sendings in all: {value}"))
            expected = equals(attempts).put_as(_("Sendings in all: {value}, as TransactionMessageAttempts says"))
            bench.check("attempts", COUNTED, seen, expected, *notes)
    if changes[RETRY_INTERVAL].taken:
        _check_gaps(bench, gaps, interval, evidence)
    over, again = finished and len(sent) <= attempts, bench.finder("StopTransaction", bench.here.position)
    if over or bench.wait(again, 2 * gaps[-1] + interval) is not None:
        bench.undone("reboot")


def _collect(bench: Bench, first: Message, attempts: int, interval: int, earlier: int) -> tuple[list[Message], bool]:
    """The sendings, known by content since their ids may change, and whether the count was seen to its end."""

    def is_retry(message: Message) -> bool:
        return message.payload.get("transactionId") == first.payload.get("transactionId")

    sent, step = [first], float(interval)
    while len(sent) <= attempts:
        within = (attempts + 1) * step
        if len(sent) == 1:  # It may still go by its earlier interval.
            within = max(within, earlier + lone_tolerance(bench, earlier))
        elif len(sent) < attempts:  # Or back off faster than OCPP wants.
            within = min(max(within, 2.5 * (sent[-1].at - sent[-2].at).total_seconds()), 2 * within)
        again = bench.expect("StopTransaction", since=sent[-1].position, within=within, where=is_retry)
        if isinstance(again, Missing):
            break
        sent.append(again)
        if len(sent) == 2:
            gap = (again.at - first.at).total_seconds()
            if gap > TOO_SLOW * interval + 1:
                return sent, False
            step = gap if gap > interval + lone_tolerance(bench, interval) else step
    return sent, True


def _check_gaps(bench: Bench, gaps: list[float], interval: int, evidence: tuple[int, ...]) -> None:
    def near(gap: float, wanted: int) -> bool:
        return abs(gap - wanted) <= lone_tolerance(bench, wanted)

    for steps in (range(1, len(gaps) + 1), [1] * len(gaps)):  # Growing or constant, but for one that came late.
        odd = [at for at, (gap, step) in enumerate(zip(gaps, steps, strict=True)) if not near(gap, step * interval)]
        if len(odd) == 1 and gaps[odd[0]] > interval:
            bench.doubt_delay(evidence[odd[0]], evidence[odd[0] + 1])
    seen = Seen(gaps[0], evidence[:2], seconds(gaps[0])) if gaps else Seen(None, evidence, _("It was not sent again."))
    if not bench.check("first-gap", FIRST_GAP, seen, Expectation(seconds(interval), lambda gap: near(gap, interval))):
        return
    if len(gaps) < 2:
        bench.skip("later-gaps", LATER_GAPS, _("It was not sent again."), evidence)
        return
    wanted = [interval * count for count in range(2, len(gaps) + 1)]
    growing, constant = all(map(near, gaps[1:], wanted)), all(near(gap, interval) for gap in gaps)
    warning = _("Warning: the gaps are constant. OCPP wants the interval multiplied by the number of attempts so far.")
    seen = Seen(growing or constant, evidence, seconds(*gaps[1:]))
    bench.check(
        "later-gaps", LATER_GAPS, seen, true(seconds(*wanted)), *([warning] if constant and not growing else [])
    )
