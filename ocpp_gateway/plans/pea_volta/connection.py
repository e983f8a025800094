"""Items 21 and 22: diagnostics, and the move to wss."""

from contextlib import suppress
from datetime import timedelta

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.expectations import Seen, equals, printable
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.link import Inbox
from ocpp_gateway.bench.messages import Missing
from ocpp_gateway.bench.operator import ask
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.pea_volta.platform import account_of_visit, judge_on_platform
from ocpp_gateway.plans.steps.address import is_on, set_url
from ocpp_gateway.plans.steps.configuration import Change, check_change, configure
from ocpp_gateway.plans.steps.inbox import A_LOG, NAMED_FILE, await_upload, obstacles, open_inbox, require_inbox_was_up
from ocpp_gateway.plans.steps.keys import key_value, same_value
from ocpp_gateway.plans.steps.reboots import await_boot, await_departure, reset, restart
from ocpp_gateway.plans.steps.transactions import STARTS, check_started, check_stopped, start_remotely, stop_remotely
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import CONNECTION_TIMEOUT, HEARTBEAT

ON_WSS = _("The charger connects over wss")
TIME_RANGE = timedelta(hours=24)


@case("PEA-21", title=_("Get diagnostics"), seconds=(1, 1))
def get_diagnostics(bench: Bench) -> None:
    """GetDiagnostics for a time range brings the named, non-empty file to the lab's inbox, by FTP or HTTP. Failing
    that, the operator may attach a log from the vendor's online service.

    Our reading: the file is kept but not read, so its time range is not checked. The check lists what the inbox
    refused. An address out of the charger's reach, or a limit of the inbox, is the lab's error.
    """
    tries, began, asked_at = [], bench.here, {}
    for scheme in ("ftp", "http"):
        inbox, logged = open_inbox(bench, scheme)
        if inbox:
            asked_at[scheme] = logged.at
            waited = bench.terms.rehearsal and bench.elapsed(began.at) >= bench.settings.upload_wait
            tries.append(_upload(bench, inbox, bench.settings.call_timeout if waited else bench.settings.upload_wait))
            if tries[-1][0].value:
                bench.check("log", A_LOG, tries[-1][0], NAMED_FILE)
                return
    if not tries:
        raise LabFailure(_("The lab has no {scheme} listener.").of(scheme="FTP"), logged.position)
    require_inbox_was_up(bench, asked_at)
    seen, promised = next((each for each in tries if each[1]), tries[0])
    refusals = obstacles(bench, "inbox", began) if promised else []
    with bench.part("log", A_LOG):
        try:
            seen = _attached(bench) or seen
        except Blocked:
            if not promised:  # Otherwise the charger has failed by itself, whatever an online service may have.
                raise
        bench.check("log", A_LOG, seen, NAMED_FILE, *refusals)


@case("PEA-22", title=_("Secure connection"), seconds=(12, 4), needs=(Need.VEHICLE, Need.ADDRESS))
def secure_connection(bench: Bench) -> None:
    """Given the wss address and the lab's CA, the charger moves from ws to wss, where configuration and a transaction
    still work. It may stay on wss.

    Our reading: a charger that is on wss already passes, with a note. A move that fails through the lab's address,
    certificate or proxy, or a CA that was not installed, is the lab's error.
    """
    account = account_of_visit(bench) if judge_on_platform(bench, "PEA-22") else []
    if bench.known.secure:
        seen = Seen("wss", (bench.known.link_changed.position,))
        bench.check("wss", ON_WSS, seen, equals("wss"), _("It was on wss already."))
    elif not _move(bench):
        return
    bench.sheet.annotate("wss", account)
    check_change(bench, "configuration", _change_any_key(bench))
    with bench.part("started", STARTS):
        start = start_remotely(bench)
        if check_started(bench, start):
            transaction = start.require()
            check_stopped(bench, transaction, stop_remotely(bench, transaction)[1])
    if not bench.known.secure:
        bench.check("wss", ON_WSS, Seen("ws", (bench.known.link_changed.position,)), equals("wss"))
    if all(check.verdict is not Verdict.FAIL for check in bench.sheet.checks):
        bench.undone("address")  # Otherwise it goes back to ws, or the fault would spoil the later items.


def _change_any_key(bench: Bench) -> Change:
    """A key that fails on ws too is another item's matter, so a second is tried."""
    for key in (HEARTBEAT, CONNECTION_TIMEOUT):
        value = 180 if same_value(key_value(bench, key), "120") else 120
        if (change := configure(bench, {key: value})[key]).holds:
            break
    return change


def _upload(bench: Bench, inbox: Inbox, within: int) -> tuple[Seen, bool]:
    """The file, or why there is none, and whether the charger said that one would come."""
    reply = bench.call("GetDiagnostics", location=inbox.location, startTime=bench.now - TIME_RANGE, stopTime=bench.now)
    name = payloads.text(payloads.field(reply.result, "fileName"))
    if not name:
        return Seen(None, reply.evidence, reply.trouble), False
    return await_upload(bench, inbox, reply, name, within), True


def _attached(bench: Bench) -> Seen | None:
    text = _("Attach a log of this charger from the vendor's online service, if it has one.")
    done = ask(bench, Asking.FILE, text, step={})
    file = done.answer.file if done.answer and not done.answer.declined else None
    if not file or not file.get("size"):
        return None
    return done.behind(Seen(True, shown=_("{name}, {size} bytes").of(name=printable(file["name"]), size=file["size"])))


def _move(bench: Bench) -> bool:
    bench.will_undo("address")
    began = bench.here
    try:
        done = set_url(bench, secure=True)
    except (Blocked, LabFailure):
        bench.undone("address")
        raise
    moved = _await_move(bench, done.since)
    seen = moved.seen if isinstance(moved, Missing) else Seen("wss", (bench.known.link_changed.position,))
    causes = obstacles(bench, "wss", began) if isinstance(moved, Missing) else []
    if not bench.check("wss", ON_WSS, done.behind(seen), equals("wss"), *causes):
        return False
    if bench.wait(bench.finder("BootNotification", done.since), bench.periods.hold):  # A reconnect needs none.
        await_boot(bench, done.since)
    return True


def _await_move(bench: Bench, since: int) -> bool | Missing:
    """Some take up a new address only when they restart."""
    moved = await_departure(bench, lambda: is_on(bench, secure=True), "wss", since)
    if isinstance(moved, Missing) and bench.known.online:
        with suppress(Blocked):
            restart(bench)
            if bench.known.link_changed.position < since:  # Its soft reset keeps the socket.
                reset(bench, "Hard")
    return is_on(bench, secure=True) or moved
