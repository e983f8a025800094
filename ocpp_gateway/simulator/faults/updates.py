"""Faults of firmware updates, and of reporting an upload."""

from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.outbox import Outbox
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.updates import Updates
from ocpp_gateway.simulator.maker import release
from ocpp_gateway.simulator.patches import always, merely_saying, omitting, sending, setting, tuned, withholding
from ocpp_gateway.simulator.variation import FAULTS

_REPORTS = ("FirmwareStatusNotification", "SignedFirmwareStatusNotification")

FAULTS.add("never-fetches-firmware", "Takes an update on, and never begins it", omitting(Updates, "download"))
FAULTS.add(
    "update-ends-in-silence",
    "Never reports how an update ended",
    *(
        withholding(action, status=stage)
        for action in _REPORTS
        for stage in ("Installed", "DownloadFailed", "InstallationFailed", "InvalidSignature")
    ),
)
FAULTS.add("ignores-signatures", "Installs firmware whatever its signature", always(Updates, "is_authentic", True))
FAULTS.add(
    "denies-signed-updates",
    "Rejects every signed update",
    merely_saying("Rejected", "SignedUpdateFirmware"),
)
FAULTS.add(
    "hides-a-bad-signature",
    "Raises no security event for a wrong signature",
    withholding("SecurityEventNotification", type="InvalidFirmwareSignature"),
)
FAULTS.add(
    "never-idle",
    "Answers a trigger with the end of a transfer, in place of Idle",
    sending("FirmwareStatusNotification", setting(status="Installed"), status="Idle"),
    sending("DiagnosticsStatusNotification", setting(status="Uploaded"), status="Idle"),
)
FAULTS.add(
    "uploads-in-silence",
    "Does not report Uploading",
    withholding("DiagnosticsStatusNotification", status="Uploading"),
    withholding("LogStatusNotification", status="Uploading"),
)
FAULTS.add(
    "hides-a-failed-upload",
    "Reports Uploaded for diagnostics that were refused",
    tuned(Diagnostics, failure="Uploaded"),
)
FAULTS.add("rejects-get-log", "Rejects GetLog", merely_saying("Rejected", "GetLog"))
FAULTS.add("security-log-empty", "Uploads an empty security log", always(SecurityLog, "content", b""))


@FAULTS.entry()
class FeignsAnUpdate(Updates):
    """Reports every stage of an update, and fetches nothing."""

    def fetch(self) -> None:
        self.downloaded(release(self.charger.firmware).image)


@FAULTS.entry()
class UnavailableAfterUpdate(Updates):
    """Takes its connectors out of service for an update, and leaves them so."""

    def download(self) -> None:
        self.part(Availability).change_availability({"connectorId": 0, "type": "Inoperative"})
        super().download()


@FAULTS.entry()
class InstallsAnything(Updates):
    """Installs a file that is no firmware."""

    def version_of(self, image: bytes) -> str | None:
        return super().version_of(image) or "0.0.0"


@FAULTS.entry()
class FallsBackToOldFirmware(Updates):
    """Comes back from each update with another version."""

    def activate(self) -> None:
        self.charger.firmware = f"0.{self.part(Outbox).sent}"
        super().activate()
