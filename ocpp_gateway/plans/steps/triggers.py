"""TriggerMessage, and the message that must follow it."""

from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, equals, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.keys import read_key, supports
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, FEATURE_PROFILES, HEARTBEAT, SAMPLE_INTERVAL
from ocpp_gateway.protocol.steering import DEFAULT_INTERVAL, AnswerBoot

PENDING_INTERVAL = 120  # So long that the boot which follows the trigger cannot be its own retry.
_OF_FIRMWARE_MANAGEMENT = ("DiagnosticsStatusNotification", "FirmwareStatusNotification")
_OF_A_CONNECTOR = ("MeterValues", "StatusNotification")
_PERIODIC = ("Heartbeat", "MeterValues")
_PROMPTLY = 0.5  # Seconds from an accepted trigger within which a periodic message is unlikely to fall by chance.


def trigger_name(message: str) -> Text:
    return _("A trigger is accepted, and {message} follows").of(message=message)


def lacks(profile: str) -> Text:
    return _("The charger does not support the {profile} profile.").of(profile=profile)


def require_remote_trigger(bench: Bench) -> None:
    """A charger that lists no profiles at all is asked."""
    listed = supports(bench, "RemoteTrigger")
    if listed is False:
        raise Blocked(lacks("RemoteTrigger"), read_key(bench, FEATURE_PROFILES).evidence, Verdict.SKIPPED)
    if listed is None:
        reply = bench.call("TriggerMessage", requestedMessage="Heartbeat")
        if reply.unsupported:
            raise Blocked(lacks("RemoteTrigger"), reply.evidence, Verdict.SKIPPED)
        bench.wait(bench.finder("Heartbeat", reply.request), bench.periods.hold)


def slow_periodic_messages(bench: Bench) -> None:
    """So that none can pose as a triggered one."""
    prefer(bench, {HEARTBEAT: DEFAULT_INTERVAL, SAMPLE_INTERVAL: (0, DEFAULT_INTERVAL), ALIGNED_INTERVAL: 0})


def check_trigger(bench: Bench, id: str, message: str, *, may_lack: bool = False) -> Message | None:
    connector = {"connectorId": 1} if message in _OF_A_CONNECTOR else {}
    reply = bench.call("TriggerMessage", requestedMessage=message, **connector)
    if not reply.accepted:
        optional = message in _OF_FIRMWARE_MANAGEMENT and not supports(bench, "FirmwareManagement")
        if optional and reply.frame is not None:
            bench.skip(id, trigger_name(message), lacks("FirmwareManagement"), reply.evidence)
        elif may_lack and reply.status == "NotImplemented":
            bench.skip(id, trigger_name(message), reply.trouble, reply.evidence)
        else:
            bench.check(id, trigger_name(message), Seen(None, reply.evidence, reply.trouble), equals(message))
        return None
    sent = bench.expect(
        message, since=reply.request, within=status_wait(bench), where=lambda m: not connector or m.connector == 1
    )
    bench.check(id, trigger_name(message), sent.seen.resting_on(*reply.evidence), equals(message))
    if not isinstance(sent, Message):
        return None
    if message in _PERIODIC and (sent.at - (reply.settled or reply.asked).at).total_seconds() > _PROMPTLY:
        with bench.part(id, trigger_name(message)):
            _require_no_repeat(bench, sent, 2 * status_wait(bench))
    return sent


def check_boot_trigger(bench: Bench, id: str) -> None:
    """The errata (3.40) forbid this trigger once a charger is accepted, so it is first reset and left pending."""
    with bench.part(id, trigger_name("BootNotification")):
        pending = _leave_pending(bench)
        if triggered := _trigger_boot(bench, id):
            # A charger that retries early would have booted anyway. So it is left pending for longer, untriggered.
            _require_no_repeat(bench, _leave_pending(bench), 2 * (triggered.at - pending.at).total_seconds() + 1)
            _trigger_boot(bench, id)
    bench.steer_also(AnswerBoot("Accepted", DEFAULT_INTERVAL))


def _leave_pending(bench: Bench) -> Message:
    bench.steer_also(AnswerBoot("Pending", PENDING_INTERVAL))
    return restart(bench)


def _trigger_boot(bench: Bench, id: str) -> Message | None:
    bench.steer_also(AnswerBoot("Accepted", DEFAULT_INTERVAL))
    return check_trigger(bench, id, "BootNotification")


def _require_no_repeat(bench: Bench, message: Message, within: float) -> None:
    same = bench.finder(message.action, message.position, lambda each: each.connector == message.connector)
    if again := bench.wait(same, within):
        reason = _("It sends {message} again after {time} without a trigger, so a triggered one cannot be told apart.")
        gap = seconds((again.at - message.at).total_seconds())
        raise Blocked(reason.of(message=message.action, time=gap), (message.position, again.position))
