"""Uploading the diagnostics and the security log."""

from dataclasses import dataclass, replace

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, equals, one_of
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.plans.model import case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.inbox import (
    A_LOG,
    NAMED_FILE,
    UPLOAD_ENDINGS,
    UPLOAD_REPORTS,
    WORKING_SCHEME,
    await_upload,
    check_course,
    obstacles,
    open_inbox,
    require_inbox_was_up,
    transfer_schemes,
)
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.plans.steps.transactions import ACCEPTS
from ocpp_gateway.protocol import payloads

A_SECURITY_LOG = _("The security log reaches the lab")
REPORTS_UPLOAD = _("It reports Uploading, and then Uploaded")


@dataclass(frozen=True)
class Fetched:
    reply: Reply
    file: Seen | None  # Its hash, or why there is none. None if the charger named no file.
    obstacles: tuple[Text, ...] = ()


@case("TC_045_1_CS", title=_("Upload diagnostics"), seconds=(1, 1), only_for=(chargers.WITH_FIRMWARE,))
def diagnostics(bench: Bench) -> None:
    """The file that the charger names reaches our inbox, by FTP or HTTP, and it reports Uploading and Uploaded."""
    fetched = fetch_log(bench, "GetDiagnostics")
    if fetched.file is None and fetched.reply.result is not None:
        raise Blocked(_("The charger has no diagnostics to send."), fetched.reply.evidence)
    _check_upload(bench, fetched, A_LOG)


@case("TC_045_2_CS", title=_("Diagnostics that cannot be uploaded"), seconds=(1, 1), only_for=(chargers.WITH_FIRMWARE,))
def failed_diagnostics(bench: Bench) -> None:
    """Our inbox refuses the login, and the charger reports UploadFailed.

    Our reading: the URL names the lab's own server. It may fail before it reports Uploading.
    """
    location = bench.equip("closed_inbox", scheme=transfer_schemes(bench)[0])
    reply = bench.call("GetDiagnostics", location=location, retries=0)
    if reply.result is not None and not payloads.field(reply.result, "fileName"):
        raise Blocked(_("The charger has no diagnostics to send."), reply.evidence)
    ending = reply.field("fileName")
    if reply.result is not None:
        action, within = UPLOAD_REPORTS[reply.action], bench.settings.upload_wait
        report = bench.expect(action, since=reply.request, within=within, where=lambda m: m.status in UPLOAD_ENDINGS)
        ending = report.field("status")
    bench.check("upload-failed", _("It reports that the upload failed"), ending, equals("UploadFailed"))


@case("TC_079_CS", title=_("Upload the security log"), seconds=(1, 1), only_for=(chargers.SECURED,))
def security_log(bench: Bench) -> None:
    """GetLog is accepted, the log that the charger names reaches our inbox, and it reports Uploading and Uploaded."""
    fetched = fetch_log(bench, "GetLog")
    bench.check("accepted", ACCEPTS, fetched.reply.field("status"), one_of("Accepted", "AcceptedCanceled"))
    if not fetched.reply.refused:
        _check_upload(bench, fetched, A_SECURITY_LOG)


def fetch_log(bench: Bench, action: str) -> Fetched:
    """By each scheme in turn, until the file comes."""
    began, asked_at, tries = bench.here, {}, []
    for scheme in transfer_schemes(bench):
        inbox, logged = open_inbox(bench, scheme)
        if inbox is None:
            raise LabFailure(_("The lab has no {scheme} listener.").of(scheme=scheme.upper()), logged.position)
        asked_at[scheme] = logged.at
        if action == "GetLog":
            reply = bench.call(
                action,
                logType="SecurityLog",
                requestId=logged.position,
                log={"remoteLocation": inbox.location},
                retries=0,
            )
        else:
            reply = bench.call(action, location=inbox.location, retries=0)
        name = payloads.text(payloads.field(reply.result, "filename" if action == "GetLog" else "fileName"))
        file = await_upload(bench, inbox, reply, name, bench.settings.upload_wait) if name else None
        tries.append(Fetched(reply, file))
        if file and file.value:
            bench.note(WORKING_SCHEME, scheme)
            return tries[-1]
    require_inbox_was_up(bench, asked_at)
    promised = next((each for each in tries if each.file), None)
    return replace(promised, obstacles=tuple(obstacles(bench, "inbox", began))) if promised else tries[0]


def _check_upload(bench: Bench, fetched: Fetched, name: Text) -> None:
    reply, action = fetched.reply, UPLOAD_REPORTS[fetched.reply.action]
    file = fetched.file or Seen(None, reply.evidence, reply.trouble)
    if bench.check("log", name, file, NAMED_FILE, *fetched.obstacles):
        bench.wait(bench.finder(action, reply.request, lambda each: each.status == "Uploaded"), status_wait(bench))
        check_course(bench, "reports", REPORTS_UPLOAD, action, reply.request, ("Uploading", "Uploaded"))
