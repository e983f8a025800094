"""Moving the charger to the lab's platform and back, and the commands that the operator has its app send."""

from contextlib import suppress

from certification.text import Text, _
from ocpp_gateway.bench.bench import GATEWAY_GRACE, Bench
from ocpp_gateway.bench.disturbances import Disturbed
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.bench.operator import instruct
from ocpp_gateway.bench.platform import AWAITED, by_platform
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.cable import plug_in
from ocpp_gateway.plans.steps.reboots import await_boot, keep_heartbeat, restart
from ocpp_gateway.plans.steps.registration import let_backlog_pass
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.plans.steps.transactions import (
    Start,
    end_transaction,
    end_transactions,
    follow_start,
    require_running,
    stop_after,
)
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.relaying import encode_relay

APP = "app"  # The `path` of a step that is taken in the platform's app.
_TRIES_TO_END = 3


def move_to_platform(bench: Bench) -> None:
    """By a restart, so that the platform meets the charger as it would in the field. The clean-up moves it back."""
    known = bench.known
    keep_heartbeat(bench)
    bench.call("GetConfiguration")  # Whatever the platform then changes can be put back.
    bench.note(AWAITED, None)
    bench.will_undo("platform")
    moved = bench.write(Kind.RELAY, encode_relay(bench.terms.platform, at_once=False)).position
    boot = restart(bench)
    if not known.relay.is_relayed:  # It restarts without leaving its socket.
        _move_at_once(bench, bench.terms.platform)
        bench.await_link()
        boot = restart(bench)
    if boot.answer is None:
        raise refused_by_platform(bench, moved) or Blocked(_("The charger did not boot again."), (boot.position,))
    if not bench.wait(lambda: known.registration != "Pending", bench.settings.reboot_wait) or (
        known.registration != "Accepted"
    ):
        reason = _("The platform answered {action} with {answer}.").of(action=boot.action, answer=known.registration)
        raise platform_fault(bench, reason, boot.position)
    await_boot(bench, known.messages["BootNotification"][-1].position - 1)
    let_backlog_pass(bench)  # A platform may now set the charger up.


def start_in_app(bench: Bench) -> Start:
    end_transaction(bench)
    since = bench.here.position
    if no_vehicle := plug_in(bench, afresh=True):
        raise no_vehicle
    if not bench.known.relay.command("RemoteStartTransaction", since):
        end_transaction(bench)  # One that began by itself, on plugging in.
    bench.will_undo("authorisation")
    command = _command(
        bench, "RemoteStartTransaction", _("In the app of {platform}, start charging at connector 1."), since
    )
    if (connector := command.payload.get("connectorId")) not in (1, None):
        reason = _("The platform asked for connector {connector}, and not for connector 1.").of(connector=connector)
        raise platform_fault(bench, reason, command.request)
    start = follow_start(bench, command)
    purpose = payloads.field(command.payload, "chargingProfile.chargingProfilePurpose")
    # Even a TxProfile may be beyond the charger, by its stack level, its unit or its periods.
    is_refused = command.frame is not None and not command.accepted
    for_its_profile = "chargingProfile" in command.payload and (is_refused or purpose != "TxProfile")
    has_begun = isinstance(start.message, Message) and start.message.connector == 1
    if not has_begun and (connector is None or for_its_profile):  # OCPP 1.6, 5.11.
        reason = _("A charger may refuse the platform's start, for its missing connectorId or for its profile.")
        raise platform_fault(bench, reason, command.request)
    if start.message and not start.transaction and (refused := refused_by_platform(bench, command.request)):
        raise refused
    return start


def stop_in_app(bench: Bench, transaction: Transaction) -> tuple[Reply, Message | Missing]:
    since = transaction.start.position
    if not bench.known.relay.command("RemoteStopTransaction", since):
        require_running(transaction)
    command = _command(
        bench, "RemoteStopTransaction", _("In the app of {platform}, stop charging at connector 1."), since
    )
    if (named := command.payload.get("transactionId")) != transaction.id:
        reason = _("The platform asked to stop transaction {named}, and had begun {id}.")
        raise platform_fault(bench, reason.of(named=named, id=transaction.id), command.request)
    return command, stop_after(bench, transaction, command)


def sound_platform(bench: Bench) -> None:
    """A platform that has stalled shows only once it owes an answer."""
    reply = bench.call("TriggerMessage", requestedMessage="Heartbeat")
    if reply.accepted:
        bench.expect("Heartbeat", since=reply.request, within=status_wait(bench))


def platform_fault(bench: Bench, reason: Text, since: int) -> Disturbed:
    return Disturbed(by_platform(reason, bench.here.position, bench.known.heard_before(since)))


def refused_by_platform(bench: Bench, since: int) -> Blocked | None:
    """For a fault in the charger's request, which the item about that fault judges."""
    refusal = bench.known.relay.refusal
    return Blocked(refusal[1], refusal[:1]) if refusal and refusal[0] > since else None


def _command(bench: Bench, action: str, instruction: Text, since: int) -> Reply:
    """Where nobody attends the run, a script may have the platform send it."""

    def sent() -> Reply | None:
        return bench.known.relay.command(action, since)

    bench.note(AWAITED, action)
    asked, within = bench.here.position, bench.settings.call_timeout
    if not bench.known.run.attended:
        bench.wait(sent, within)
    if not sent():
        step = {"path": APP, "fields": {"action": action, "connector": 1}}
        instruct(bench, instruction.of(platform=bench.terms.platform), sent, step)
    if (command := bench.wait(sent, within)) is None:
        reason = _("The platform sent no {action}, though the operator had used its app.").of(action=action)
        raise platform_fault(bench, reason, asked)
    bench.wait(lambda: command.settled, command.timeout + GATEWAY_GRACE, command.asked.at)
    return command


def _move_at_once(bench: Bench, platform: str) -> None:
    known = bench.known
    bench.expect_restart()
    bench.write(Kind.RELAY, encode_relay(platform, at_once=True))
    bench.wait(lambda: known.online and known.relay.is_relayed == bool(platform), bench.settings.reboot_wait)


@undoes("platform", stage=Stage.PLATFORM)
def _move_back(bench: Bench) -> None:
    if bench.known.relay.wanted:
        _leave_nothing_running(bench)
    with bench.alert(False):
        _move_at_once(bench, "")
    bench.lookout.is_settled = False  # It may have a boot or a queue to bring.
    bench.lookout.clock_was_set |= bench.known.relay.clock_differs


@undoes("local-list", stage=Stage.STORED)
def _remove_from_local_list(bench: Bench, tags: list[str]) -> bool:
    """Only the platform's tags, since the list may also hold the vendor's, and cannot be read."""
    asked = bench.call("GetLocalListVersion")
    version = payloads.integer(payloads.field(asked.result, "listVersion"))
    if version is None or version < 0:  # It keeps no list.
        return asked.frame is not None
    removed = [{"idTag": tag} for tag in tags]
    reply = bench.call(
        "SendLocalList", listVersion=version + 1, updateType="Differential", localAuthorizationList=removed
    )
    return reply.accepted or reply.unsupported


def _leave_nothing_running(bench: Bench) -> None:
    """A stop that only we hear would leave the platform's transaction open. So it gets a reboot's time to be back."""
    known, relay, began = bench.known, bench.known.relay, bench.now

    def is_done() -> bool:
        unconfirmed = any(start > relay.changed for start in relay.running.values())
        return not relay.is_relayed or not (unconfirmed or any(each.is_open for each in known.transactions))

    for _try in range(_TRIES_TO_END):
        with bench.alert(False):
            bench.wait(lambda: is_done() or relay.is_answering, bench.settings.reboot_wait, began)
        if is_done() or not relay.is_answering:
            return
        bench.lookout.is_settled = True
        with suppress(Disturbed), bench.alert():
            with suppress(Blocked):
                let_backlog_pass(bench)
                end_transactions(bench)
            while not bench.wait(is_done, bench.periods.hold):  # Behind a slow platform, the stop waits in a queue.
                if relay.is_answering or bench.elapsed(began) > bench.settings.reboot_wait:
                    break
            return
