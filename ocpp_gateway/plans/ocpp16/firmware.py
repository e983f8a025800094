"""Firmware updates, plain and signed. The only image that is ever installed is the vendor's own."""

from base64 import b64decode, b64encode
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.equipment import DAMAGED, IMAGE, MISSING
from ocpp_gateway.bench.expectations import Seen, nothing, offenders, one_of, same_text, true
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.bench.terms import Firmware
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.cable import try_to_unplug
from ocpp_gateway.plans.steps.inbox import check_course, obstacles, require_inbox_was_up, transfer_schemes
from ocpp_gateway.plans.steps.reboots import await_boot, keep_heartbeat, restart
from ocpp_gateway.plans.steps.security import EVENT, security_event, warn
from ocpp_gateway.plans.steps.statuses import IN_SERVICE, PLUGGED, connectors, expect_status
from ocpp_gateway.plans.steps.transactions import ACCEPTS
from ocpp_gateway.protocol import payloads

FETCHES = _("The charger fetches the file")
SAME_VERSION = _("It comes back with the same firmware version")
COURSE = _("It reports each stage of the update")
_UNDER_WAY = ("Downloading", "Downloaded", "SignatureVerified", "Installing")
_ENDINGS = ("Installed", "DownloadFailed", "InstallationFailed", "InvalidSignature", "InstallVerificationFailed")
_MOST_RESTARTS = 3
_EARLIER = timedelta(minutes=2)  # So that a slow clock does not put the download off.

firmware_case = partial(case, needs=(Need.WAY_BACK,), only_for=(chargers.WITH_FIRMWARE,))
signed_case = partial(firmware_case, only_for=(chargers.WITH_FIRMWARE, chargers.SECURED))


@dataclass(frozen=True)
class Update:
    reply: Reply
    download: Seen
    version: str | None  # In its last boot before it, if the run has seen one.

    @property
    def reported_by(self) -> str:
        return f"{'Signed' * (self.reply.action != 'UpdateFirmware')}FirmwareStatusNotification"


@firmware_case("TC_044_1_CS", title=_("Firmware update"), seconds=(7, 3))
def update(bench: Bench) -> None:
    """The charger fetches the vendor's image, and reports Downloading, Downloaded, Installing and Installed. It comes
    back with the declared version, ready to charge.

    Our reading: OCPP does not demand a reboot. If none follows Installing, we reset the charger to read its version.
    The whitepaper (L01.FR.20) has a charger with signed updates refuse plain ones, which skips the three plain cases.
    """
    _require_image(bench)
    done = _update(bench, IMAGE)
    if _check_fetched(bench, done):
        _check_course(bench, done, "Downloading", "Downloaded", "Installing", "Installed")
        _check_comes_back(bench, done)


@firmware_case("TC_044_2_CS", title=_("Firmware that cannot be fetched"), seconds=(5, 1), needs=())
def missing_image(bench: Bench) -> None:
    """The file is not on our server. The charger reports DownloadFailed, and stays ready to charge.

    Our reading: the URL names the lab's own server, where the file is missing.
    """
    done = _update(bench, MISSING)
    _check_course(bench, done, "DownloadFailed")
    _check_ready(bench, done.reply.request)


@firmware_case("TC_044_3_CS", title=_("Firmware that cannot be installed"), seconds=(16, 4))
def damaged_image(bench: Bench) -> None:
    """The charger fetches a file that is no firmware, reports InstallationFailed, and keeps its version.

    Our reading: one that checks the file as it arrives may report DownloadFailed instead.
    """
    done = _update(bench, DAMAGED)
    if _check_fetched(bench, done):
        refused_early = _stages(bench, done)[-1:] == ["DownloadFailed"]
        _check_course(
            bench, done, "Downloading", *(["DownloadFailed"] if refused_early else ["Downloaded", "InstallationFailed"])
        )
        _check_comes_back(bench, done)


@signed_case("TC_080_CS", title=_("Signed firmware update"), seconds=(7, 3))
def signed_update(bench: Bench) -> None:
    """As TC_044_1_CS, with the vendor's signature and certificate. The charger also reports SignatureVerified."""
    done = _update(bench, IMAGE, _require_image(bench, signed=True).signature)
    if _check_taken(bench, done) and _check_fetched(bench, done):
        _check_course(bench, done, "Downloading", "Downloaded", "SignatureVerified", "Installing", "Installed")
        _check_comes_back(bench, done)


@signed_case("TC_081_CS", title=_("Firmware with a wrong signature"), seconds=(10, 2))
def wrong_signature(bench: Bench) -> None:
    """We send the vendor's image with one bit of its signature changed. The charger reports InvalidSignature, and
    installs nothing.

    Our reading: the whitepaper (L01.FR.03) also demands the security event InvalidFirmwareSignature.
    """
    signature = b64decode(_require_image(bench, signed=True).signature)
    done = _update(bench, IMAGE, b64encode(signature[:-1] + bytes([signature[-1] ^ 1])).decode())
    if not (_check_taken(bench, done) and _check_fetched(bench, done)):
        return
    if _check_course(bench, done, "Downloading", "Downloaded", "InvalidSignature"):
        event = security_event(bench, "InvalidFirmwareSignature", done.reply.request)
        bench.check("event", EVENT, event.field("type"), same_text("InvalidFirmwareSignature"))
        bench.watch(bench.periods.hold)
    reports = bench.received(done.reported_by, done.reply.request)
    installing = [(each.position, each.status) for each in reports if each.status in ("Installing", "Installed")]
    seen = offenders(installing, (done.reply.request, bench.here.position))
    bench.check("not-installed", _("It installs nothing"), seen, nothing(_("None")))


def _require_image(bench: Bench, *, signed: bool = False) -> Firmware:
    """A certificate must not rest on an update that was never tried, so an official run stays incomplete."""
    firmware = bench.terms.firmware
    if not firmware.sha256 or (signed and not (firmware.signature and firmware.certificate)):
        unsigned = _("The vendor has given no signature and certificate for its firmware image.")
        reason = unsigned if firmware.sha256 else _("The vendor has given no firmware image.")
        raise Blocked(reason, (), Verdict.INCOMPLETE if bench.known.run.official else Verdict.SKIPPED)
    return firmware


def _update(bench: Bench, file: str, signature: str = "") -> Update:
    """By each scheme in turn, until the file is fetched."""
    firmware, began, asked_at, tries = bench.terms.firmware, bench.here, {}, []
    boots = bench.known.messages["BootNotification"]
    declared = bench.terms.device.firmware
    earlier = boots[-1] if boots else None if declared or file == MISSING else restart(bench)
    version = payloads.text(earlier.payload.get("firmwareVersion")) if earlier else None
    keep_heartbeat(bench)
    if file != MISSING:
        try_to_unplug(bench, connectors(bench))  # Some install nothing while a vehicle is there.
        warn(bench, _("If it does, the vendor must load its firmware again on site."))
    for scheme in transfer_schemes(bench):
        offer = bench.equip(
            "firmware", scheme=scheme, file=file, name=firmware.name or "firmware.bin", sha256=firmware.sha256
        )
        if offer is None:
            raise LabFailure(_("The lab cannot serve the firmware image."), bench.here.position)
        asked_at[scheme] = bench.now
        reply = _ask(bench, offer["location"], signature)
        if reply.unsupported and not signature and bench.features.security_profiles:
            reason = _("It takes only signed updates, as the security whitepaper demands.")
            raise Blocked(reason, reply.evidence, Verdict.SKIPPED)
        tries.append(Update(reply, Seen(None, reply.evidence, reply.trouble), version))
        if reply.result is not None and reply.status in (None, "Accepted", "AcceptedCanceled"):
            _follow(bench, tries[-1])
            if file != MISSING:  # The inbox may tell us a little after the charger has.
                bench.wait(partial(bench.known.downloads.get, offer["folder"]), bench.periods.hold)
            fetched, shown = bench.known.downloads.get(offer["folder"]), _("It did not fetch the file.")
            seen = (
                Seen(True, (reply.request, fetched), scheme.upper())
                if fetched
                else Seen(None, (reply.request, bench.here.position), shown)
            )
            tries[-1] = replace(tries[-1], download=seen)
        if tries[-1].download.value or (file == MISSING and bench.received(tries[-1].reported_by, reply.request)):
            return tries[-1]
    if file != MISSING:
        require_inbox_was_up(bench, asked_at)
        obstacles(bench, "inbox", began)
    return tries[0]


def _ask(bench: Bench, location: str, signature: str) -> Reply:
    bench.expect_restart()
    if not signature:
        return bench.call("UpdateFirmware", location=location, retrieveDate=bench.now - _EARLIER, retries=0)
    signed = {"signingCertificate": bench.terms.firmware.certificate, "signature": signature}
    firmware = {"location": location, "retrieveDateTime": bench.now - _EARLIER, **signed}
    return bench.call("SignedUpdateFirmware", requestId=bench.here.position, firmware=firmware, retries=0)


def _follow(bench: Bench, update: Update) -> None:
    """Until it reports an end, or nothing new for as long as a stage may take. It may restart at any stage."""

    def progress() -> set[str | None]:
        boots = min(len(bench.received("BootNotification", update.reply.request)), _MOST_RESTARTS)
        return {*_stages(bench, update), *map(str, range(boots))}

    within, seen = bench.settings.upload_wait, set[str | None]()
    while seen.isdisjoint(_ENDINGS) and bench.wait(partial(lambda known: progress() - known, seen), within):
        within, seen = bench.settings.firmware_wait, progress()
        bench.expect_restart(within)
    is_waiting = "Downloaded" in seen and seen.isdisjoint((*_ENDINGS, "Installing"))
    if is_waiting and any(bench.known.status(each) in (*PLUGGED, "Finishing") for each in connectors(bench)):
        reason = _("It may be waiting for the vehicle to be unplugged.")
        raise Blocked(reason, (update.reply.request, bench.here.position))


def _stages(bench: Bench, update: Update) -> list[str | None]:
    return [each.status for each in bench.received(update.reported_by, update.reply.request)]


def _check_taken(bench: Bench, update: Update) -> bool:
    return bench.check("accepted", ACCEPTS, update.reply.field("status"), one_of("Accepted", "AcceptedCanceled"))


def _check_fetched(bench: Bench, update: Update) -> bool:
    return bench.check("fetched", FETCHES, update.download, true(_("The file that we named")))


def _check_course(bench: Bench, update: Update, *stages: str) -> bool:
    return check_course(bench, "course", COURSE, update.reported_by, update.reply.request, stages)


def _last_sign_of_work(bench: Bench, update: Update) -> int:
    """A boot before this, or one that another has followed, does not show what the charger ends up running."""
    request = update.reply.request
    under_way = [each.position for each in bench.received(update.reported_by, request) if each.status in _UNDER_WAY]
    followed = [each.position for each in bench.received("BootNotification", request)[:-1]]
    return max([request, *under_way, *followed])


def _check_comes_back(bench: Bench, update: Update) -> None:
    since = _last_sign_of_work(bench, update)
    booted = bench.finder("BootNotification", since)
    # A reset of ours must not fall into the end of an installation.
    patience = bench.settings.reset_patience if bench.terms.rehearsal else bench.settings.reboot_wait
    within = patience if "Installed" in _stages(bench, update) else bench.periods.hold
    if bench.wait(lambda: booted() or not bench.known.online, within):
        bench.wait(booted, bench.settings.firmware_wait)
        boot = await_boot(bench, since)
    else:
        boot = restart(bench)
    with bench.part("same-version", SAME_VERSION):
        _check_version(bench, update, boot)
    if boot:
        _check_ready(bench, update.reply.request)


def _check_version(bench: Bench, update: Update, boot: Message | Missing) -> None:
    seen, expected = boot.field("firmwareVersion"), same_text(bench.terms.device.firmware or update.version or "")
    if boot and not update.version and not (seen.value and bench.terms.device.firmware):
        raise Blocked(_("Its boot names no firmware version."), seen.evidence, Verdict.SKIPPED)
    if boot and seen.value == update.version and not expected.holds(seen.value):
        reason = _("Before this update too, its version was {version}, which is not the declared one.")
        raise Blocked(reason.of(version=seen.display), seen.evidence)
    bench.check("same-version", SAME_VERSION, seen.resting_on(update.reply.request), expected)


def _check_ready(bench: Bench, since: int) -> None:
    bench.watch(bench.periods.hold / 2)
    after, name = Done(bench.here.position, (since,)), _("Afterwards it is ready to charge")
    for connector in connectors(bench):
        expect_status(bench, "ready", *IN_SERVICE, connector=connector, after=after, name=name)
