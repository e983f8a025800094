"""Habits of firmware updates and uploads."""

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.part import Payload, Refusal
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.updates import Updates
from ocpp_gateway.simulator.firmware.uploads import Uploads
from ocpp_gateway.simulator.patches import tuned, with_keys
from ocpp_gateway.simulator.variation import HABITS, Patch


def _only_by(scheme: str, *, says_so: bool) -> list[Patch]:
    class Fetching(Updates):
        def fetch(self) -> None:
            if self.location.startswith(scheme):
                super().fetch()
            else:
                self.downloaded(None)

    def uploading(part: type[Uploads]) -> Patch:
        def transfer(self: Uploads, upload: Upload) -> None:
            if upload.url.startswith(scheme):
                part.transfer(self, upload)
            else:
                self.finished(False)

        return tuned(part, transfer=transfer)

    listed = Key("text", scheme.upper(), readonly=True) if says_so else None
    return [Fetching, uploading(Diagnostics), uploading(SecurityLog), with_keys(SupportedFileTransferProtocols=listed)]


HABITS.add("http-only", "Moves files by HTTP alone, and has no key that says so", *_only_by("http", says_so=False))
HABITS.add("says-http-only", "Lists HTTP alone in SupportedFileTransferProtocols", *_only_by("http", says_so=True))


@HABITS.entry()
class InstallsWithoutReboot(Updates):
    """Installs firmware while it runs."""

    def activate(self) -> None:
        self.went_online()


@HABITS.entry()
class InstalledBeforeReboot(Updates):
    """Reports Installed, and restarts 20 s later."""

    def activate(self) -> None:
        self.went_online()
        self.after(20, super().activate, "update")


@HABITS.entry()
class RestartsTwiceToInstall(Updates):
    """Boots once into its installer, and once more into the new firmware."""

    is_in_installer = False

    def went_online(self) -> None:
        self.is_in_installer = self.stage == "Installing" and not self.is_in_installer
        if self.is_in_installer:
            self.after(45, self.activate, "update")
        else:
            super().went_online()


@HABITS.entry()
class ChecksWhileDownloading(Updates):
    """Reports DownloadFailed for a file that is no firmware."""

    def downloaded(self, image: bytes | None) -> None:
        super().downloaded(image if image and self.version_of(image) else None)


@HABITS.entry()
class ChecksBeforeInstalling(Updates):
    """Reports InstallationFailed for a file that is no firmware, with no Installing before it."""

    def install_when_idle(self, image: bytes) -> None:
        if self.version_of(image):
            super().install_when_idle(image)
        else:
            self.end("InstallationFailed")


@HABITS.entry()
class SlowUpdate(Updates):
    """Takes five minutes to fetch firmware, and ten to install it."""

    def fetch(self) -> None:
        self.after(300, super().fetch, "update")

    def activate(self) -> None:
        self.after(600, super().activate, "update")


@HABITS.entry()
class UnavailableWhileUpdating(Updates):
    """Takes its connectors out of service for an update, until 10 s after its end."""

    is_out = False

    def download(self) -> None:
        self._take_out(True)
        super().download()

    def power_up(self) -> None:
        super().power_up()
        self._end_soon()

    def end(self, outcome: str) -> None:
        super().end(outcome)
        self._end_soon()

    def _end_soon(self) -> None:
        if self.is_out:
            self.after(10, lambda: self._take_out(self.stage != "Idle"), "in service")

    def _take_out(self, is_out: bool) -> None:
        self.is_out, kind = is_out, "Inoperative" if is_out else "Operative"
        self.part(Availability).change_availability({"connectorId": 0, "type": kind})


@HABITS.entry()
class WaitsForUnplugging(Updates):
    """Installs firmware only while no vehicle is plugged in."""

    def install_when_idle(self, image: bytes) -> None:
        if any(connector.plugged for connector in self.charger.connectors.values()):
            self.after(5, lambda: self.install_when_idle(image), "update")
        else:
            super().install_when_idle(image)


@HABITS.entry()
class OnlySignedUpdates(Updates):
    """Answers UpdateFirmware with NotSupported, as the whitepaper has a charger with signed updates do."""

    def update_firmware(self, request: Payload) -> Payload:
        if self.hardware.security_profiles:
            raise Refusal("NotSupported", "Use SignedUpdateFirmware")
        return super().update_firmware(request)
