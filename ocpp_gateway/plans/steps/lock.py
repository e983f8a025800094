"""The lock that holds a cable in the socket: jamming it, and seeing whether it holds."""

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.operator import Done, ask_rig, choose, perform
from ocpp_gateway.bench.rig import ACTION, STATUS
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.cable import unplug
from ocpp_gateway.plans.steps.offer import POLL
from ocpp_gateway.plans.steps.switches import undoable

LOCKED, OPEN = "locked", "open"
_STATES = {LOCKED: _("The lock holds the cable"), OPEN: _("The lock is open")}


def jam_lock(bench: Bench) -> Done:
    text = _("Keep the lock of connector {connector} from moving, as by a plug that is not quite in.").of(connector=1)
    with undoable(bench, "jammed-lock", 1):
        return perform(bench, text, ACTION, action="jam_lock", connector=1)


@undoes("jammed-lock", stage=Stage.FAULTED)
def _free_lock(bench: Bench, connector: int) -> None:
    text = _("Free the lock of connector {connector}.").of(connector=connector)
    perform(bench, text, ACTION, action="free_lock", connector=connector)
    if bench.known.status(connector) == "Faulted":
        unplug(bench, connector)


def open_lock(bench: Bench) -> None:
    """One that is jammed while shut does hold the cable."""
    reply = bench.call("UnlockConnector", connectorId=1)
    if (seen := _by_rig(bench, OPEN)) and seen.value != OPEN:
        raise Blocked(_STATES[LOCKED], (*reply.evidence, *seen.evidence))


def check_lock(bench: Bench, state: str, *, optional: bool = False) -> None:
    """By the rig if it can tell, and else by the operator. If `optional`, only an official run insists on either."""
    id, name = f"lock-{state}", _STATES[state]
    with bench.part(id, name):
        if seen := _by_rig(bench, state) or _by_operator(bench):
            bench.check(id, name, seen, Expectation(name, lambda value: value == state))
        else:
            reason = _("Neither a rig nor an operator can try the lock.")
            raise Blocked(reason, verdict=Verdict.SKIPPED if optional else Verdict.INCOMPLETE)


def _by_rig(bench: Bench, awaited: str) -> Seen | None:
    began = bench.now
    while (shown := ask_rig(bench, "GET", STATUS, connector=1)) and isinstance(shown[1].get("locked"), bool):
        state = LOCKED if shown[1]["locked"] else OPEN
        if state == awaited or bench.elapsed(began) >= bench.settings.status_wait:
            return shown[0].behind(Seen(state, shown=_STATES[state]))
        bench.watch(POLL)
    return None


def _by_operator(bench: Bench) -> Seen | None:
    if not (bench.known.run.attended or bench.known.run.official):
        return None
    question = _("Pull gently at the plug in connector {connector}. Does the lock hold it?").of(connector=1)
    return choose(bench, question, _STATES, {"path": STATUS, "fields": {"connector": 1}})[1]
