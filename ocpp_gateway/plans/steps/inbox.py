"""A file that the charger is asked to upload or fetch, and what the lab may have put in its way."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from itertools import groupby
from typing import Literal

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.expectations import Expectation, Mark, Seen, printable, something
from ocpp_gateway.bench.interruptions import LabFailure
from ocpp_gateway.bench.link import Inbox
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.plans.steps.keys import known_key
from ocpp_gateway.protocol import payloads

A_LOG = _("A diagnostics log reaches the lab")
NAMED_FILE = something(_("The file that it named, not empty"))
UPLOAD_REPORTS = {"GetDiagnostics": "DiagnosticsStatusNotification", "GetLog": "LogStatusNotification"}
UPLOAD_ENDINGS = (
    "Uploaded",
    "UploadFailed",
    "UploadFailure",
    "PermissionDenied",
    "NotSupportedOperation",
    "BadMessage",
)
WORKING_SCHEME = "transfers work by"
_PROTOCOLS = "SupportedFileTransferProtocols"


def transfer_schemes(bench: Bench) -> list[str]:
    """Those to try: the one that has worked in this run, or else each that the charger does not rule out."""
    if worked := bench.known.notes.get(WORKING_SCHEME):
        return [worked]
    listed = [each.casefold().removesuffix("s") for each in payloads.comma_list(known_key(bench, _PROTOCOLS))]
    return [each for each in ("ftp", "http") if each in listed] or ["ftp", "http"]


def open_inbox(bench: Bench, scheme: str) -> tuple[Inbox | None, Mark]:
    inbox = bench.link.inbox(scheme)
    return inbox, bench.log(Event.INBOX, scheme=scheme, inbox=inbox and asdict(inbox))


def await_upload(bench: Bench, inbox: Inbox, reply: Reply, name: str, within: int) -> Seen:
    """The hash of the named file, or why there is none."""

    def arrived() -> list[tuple[int, str, int, str]]:
        """A bare HTTP body has no name of its own, so it goes by the one in the answer."""
        return [
            (at, name if each.get("unnamed") else each["name"], each["size"], each["sha256"])
            for at, each in bench.known.uploads
            if at > reply.asked.position and each["folder"] == inbox.folder
        ]

    def right() -> list[tuple[int, str, int, str]]:
        return [each for each in arrived() if _base(each[1]) == _base(name) and each[2] > 0]

    over = bench.finder(UPLOAD_REPORTS[reply.action], reply.request, lambda m: m.status in UPLOAD_ENDINGS)
    if bench.wait(lambda: right() or over(), within) and not right():
        bench.wait(right, bench.settings.status_wait)  # The inbox may tell us a little after it told the charger.
    if not arrived():
        missing = bench.missing(printable(name), reply.request, bench.elapsed(reply.asked.at))
        return missing.seen.resting_on(*reply.evidence)
    position, got, size, sha256 = (right() or arrived())[-1]
    shown = _("{name}, {size} bytes").of(name=printable(got), size=size)
    return Seen(sha256 if right() else None, (*reply.evidence, position), shown)


def check_course(bench: Bench, id: str, name: Text, action: str, since: int, stages: tuple[str, ...]) -> bool:
    """The charger has reported these in this order, with any others between them."""
    reports = bench.received(action, since)
    reported = [status for status, _repeats in groupby(each.status for each in reports)]
    seen = Seen(
        reported,
        (since, *(each.position for each in reports[:20]), bench.here.position),
        None if reports else _("None"),
    )

    def has_each(found: list[str]) -> bool:
        rest = iter(found)
        return all(stage in rest for stage in stages)

    return bench.check(id, name, seen, Expectation(list(stages), has_each))


def require_inbox_was_up(bench: Bench, since_by_scheme: Mapping[str, datetime]) -> None:
    if any(bench.link.inbox_failed(scheme, since) for scheme, since in since_by_scheme.items()):
        raise LabFailure(_("The lab's inbox could not take files."), bench.log(Event.INBOX_DOWN).position)


def obstacles(bench: Bench, to: Literal["inbox", "wss"], since: Mark) -> list[Text]:
    """Notes on why nothing came. If one of them is the lab's doing, the charger has not been tested."""
    found = bench.link.obstacles(to, since)
    if found:
        logged = bench.log(Event.OBSTACLES, cause=[each.dump() for each in found])
        if ours := next((each for each in found if each.is_ours), None):
            raise LabFailure(ours.reason, logged.position)
    return [each.reason for each in found]


def _base(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2].casefold()
