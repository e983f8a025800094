"""Items 2 and 4: the boot, the three answers to it, and the heartbeat."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import PRESENT, Expectation, Seen, same_text
from ocpp_gateway.bench.interruptions import TooShort
from ocpp_gateway.bench.messages import Message, Missing
from ocpp_gateway.bench.sheet import SET_UP
from ocpp_gateway.bench.terms import BOOT_FIELDS
from ocpp_gateway.plans.model import case
from ocpp_gateway.plans.pea_volta.periods import heartbeat_after_change
from ocpp_gateway.plans.retaking import SETTING_UP
from ocpp_gateway.plans.steps.boots import (
    FOLLOWS_BOOT,
    RECONNECTING,
    NotYet,
    await_next_boot,
    check_answers_while_pending,
    check_boot_comes_first,
    check_heartbeats,
    check_quiet,
    check_retry,
    new_interval,
)
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.period_keys import no_pings, prove_period
from ocpp_gateway.plans.steps.periods import lone_tolerance, tolerance
from ocpp_gateway.plans.steps.reboots import check_reset, reset, restart
from ocpp_gateway.plans.steps.transactions import CARRIES
from ocpp_gateway.protocol.keys import HEARTBEAT
from ocpp_gateway.protocol.steering import AnswerBoot


@case("PEA-02", title=_("Boot notification"), seconds=(143, 31))
def boot_notification(bench: Bench) -> None:
    """The boot names vendor, serial, model and firmware, and follows each reset. When we answer Rejected, the charger
    is silent for the interval in our answer, and then boots again. When we answer Pending, it does likewise, but
    answers our requests. When we answer Accepted, it sends heartbeats at that interval.

    Our reading: the four names must be those on the work order.
    """
    prefer(bench, no_pings(bench))
    reply, hard = reset(bench, "Hard")
    check_reset(bench, "Hard", reply, hard)
    check_boot_comes_first(bench, reply.request, hard)
    retry, interval = bench.periods.boot_retry, new_interval(bench)
    bench.steer(AnswerBoot("Rejected", retry, 1), AnswerBoot("Pending", retry, 1), AnswerBoot("Accepted", interval))
    reply, soft = reset(bench, "Soft")
    check_reset(bench, "Soft", reply, soft)
    check_boot_comes_first(bench, reply.request, soft)
    rejected = soft if isinstance(soft, Message) else restart(bench)
    _check_identity(bench, rejected)
    late: dict[NotYet, Seen] = {}
    pending = _next_boot(bench, rejected, "Rejected", late)
    if isinstance(pending, Message):
        check_answers_while_pending(bench, bench.call("GetConfiguration", key=[HEARTBEAT]))
        if isinstance(accepted := _next_boot(bench, pending, "Pending", late), Message):
            with bench.part("heartbeat", FOLLOWS_BOOT):
                check_heartbeats(bench, accepted, interval, "heartbeat")
    for status, seen in late.items():
        _judge_late_boot(bench, status, seen)


@case("PEA-04", title=_("Heartbeat"), seconds=(382, 38))
def heartbeat(bench: Bench) -> None:
    """The period of the heartbeat follows the answer to the boot, and then ChangeConfiguration."""
    prefer(bench, no_pings(bench))
    with bench.part("boot-period", FOLLOWS_BOOT):
        interval = new_interval(bench)
        bench.steer_also(AnswerBoot("Accepted", interval))
        check_heartbeats(bench, restart(bench), interval, "boot-period")
    period, official = bench.periods.changed_heartbeat, bench.terms.official_periods.changed_heartbeat
    prove_period(bench, "changed", HEARTBEAT, period, official, bench.periods.gaps, heartbeat_after_change)


def _check_identity(bench: Bench, boot: Message) -> None:
    unsendable = bench.terms.device.unsendable()  # An order from before the forms refused such names may have one.
    for id, (field, _longest) in BOOT_FIELDS.items():
        name, value = CARRIES.of(message=boot.action, field=field), getattr(bench.terms.device, id)
        if id in unsendable:
            note = _("It was not compared with the work order. {cause}").of(cause=unsendable[id])
            bench.check(id, name, boot.field(field), PRESENT, note)
        else:
            bench.check(id, name, boot.field(field), same_text(value) if value.strip() else PRESENT)


def _next_boot(bench: Bench, boot: Message, status: NotYet, late: dict[NotYet, Seen]) -> Message | Missing:
    """A boot that is late in a rehearsal goes into `late`, to be judged once the charger is accepted."""
    interval = bench.periods.boot_retry
    again, gap, expected = _await_retry(bench, boot, interval)
    check_quiet(bench, status, boot, again)
    if bench.terms.rehearsal and again and gap.value > interval and not expected.holds(gap.value):
        late[status] = gap
    else:
        check_retry(bench, status, gap, expected)
    return again


def _await_retry(bench: Bench, boot: Message, interval: int) -> tuple[Message | Missing, Seen, Expectation]:
    again, seen = await_next_boot(bench, boot, interval)
    return again, seen, _on_time(bench, interval, reconnected=bench.known.link_changed.position > boot.position)


def _on_time(bench: Bench, interval: int, *, reconnected: bool = False) -> Expectation:
    """OCPP makes the interval a least wait, and PEA a period. So it may be a little late, but hardly early."""
    least = interval - lone_tolerance(bench, interval)
    most = interval + RECONNECTING if reconnected else interval * 1.25 + tolerance(bench, interval)
    shown = _("From {least} to {most} {unit}").of(least=f"{least:g}", most=f"{most:g}", unit="s")
    return Expectation(shown, lambda gap: least <= gap <= most)


def _judge_late_boot(bench: Bench, status: NotYet, gap: Seen) -> None:
    """A charger cannot refuse the interval. One that keeps to the official one merely has a least wait of its own."""
    short, official = bench.periods.boot_retry, bench.terms.official_periods.boot_retry
    with bench.part(SET_UP, SETTING_UP):
        if bench.known.registration == "Accepted":
            bench.steer(AnswerBoot(status, official, 1))
            again, longer, expected = _await_retry(bench, restart(bench), official)
            if again and expected.holds(longer.value):
                reason = _("It refuses {value} for {key}, and takes {official}.")
                raise TooShort(
                    reason.of(value=short, key="interval", official=official), gap.evidence + longer.evidence
                )
        check_retry(bench, status, gap, _on_time(bench, short))
