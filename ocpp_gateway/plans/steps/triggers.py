"""TriggerMessage, and the message that must follow it."""

from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, equals
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.keys import read_key, supports
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, HEARTBEAT, SAMPLE_INTERVAL
from ocpp_gateway.protocol.steering import DEFAULT_INTERVAL, AnswerBoot

PENDING_INTERVAL = 120  # So long that the boot which follows the trigger cannot be its own retry.
_OF_FIRMWARE_MANAGEMENT = ("DiagnosticsStatusNotification", "FirmwareStatusNotification")
_OF_A_CONNECTOR = ("MeterValues", "StatusNotification")


def trigger_name(message: str) -> Text:
    return _("A trigger is accepted, and {message} follows").of(message=message)


def lacks(profile: str) -> Text:
    return _("The charger does not support the {profile} profile.").of(profile=profile)


def require_remote_trigger(bench: Bench) -> None:
    """A charger that lists no profiles at all is asked."""
    listed = supports(bench, "RemoteTrigger")
    if listed is False:
        raise Blocked(lacks("RemoteTrigger"), read_key(bench, "SupportedFeatureProfiles").evidence, Verdict.SKIPPED)
    if listed is None:
        reply = bench.call("TriggerMessage", requestedMessage="Heartbeat")
        if reply.unsupported:
            raise Blocked(lacks("RemoteTrigger"), reply.evidence, Verdict.SKIPPED)
        bench.wait(bench.finder("Heartbeat", reply.request), bench.periods.hold)


def slow_periodic_messages(bench: Bench) -> None:
    """So that none can pose as a triggered one."""
    prefer(bench, {HEARTBEAT: DEFAULT_INTERVAL, SAMPLE_INTERVAL: (0, DEFAULT_INTERVAL), ALIGNED_INTERVAL: 0})


def check_trigger(bench: Bench, id: str, message: str) -> Message | None:
    connector = {"connectorId": 1} if message in _OF_A_CONNECTOR else {}
    reply = bench.call("TriggerMessage", requestedMessage=message, **connector)
    if not reply.accepted:
        optional = message in _OF_FIRMWARE_MANAGEMENT and not supports(bench, "FirmwareManagement")
        if optional and reply.frame is not None:
            bench.skip(id, trigger_name(message), lacks("FirmwareManagement"), reply.evidence)
        else:
            bench.check(id, trigger_name(message), Seen(None, reply.evidence, reply.trouble), equals(message))
        return None
    sent = bench.expect(
        message, since=reply.request, within=status_wait(bench), where=lambda m: not connector or m.connector == 1
    )
    bench.check(id, trigger_name(message), sent.seen.resting_on(*reply.evidence), equals(message))
    return sent if isinstance(sent, Message) else None


def check_boot_trigger(bench: Bench, id: str) -> None:
    """The errata (3.40) forbid this trigger once a charger is accepted, so it is first reset and left pending."""
    with bench.part(id, trigger_name("BootNotification")):
        bench.steer_also(AnswerBoot("Pending", PENDING_INTERVAL))
        restart(bench)
        bench.steer_also(AnswerBoot("Accepted", DEFAULT_INTERVAL))
        check_trigger(bench, id, "BootNotification")
    bench.steer_also(AnswerBoot("Accepted", DEFAULT_INTERVAL))
