"""The course of a firmware update, plain (4.5, 5.19) or signed (whitepaper L01)."""

from base64 import b64decode

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from ocpp_gateway.simulator.effects import Download
from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.roots import MANUFACTURER, Roots, read_certificates
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.uploads import retry_interval
from ocpp_gateway.simulator.maker import version_in


class Updates(Part):
    stage = "Idle"  # What a trigger is told.
    signed: Payload | None = None  # The request, if the update is a signed one.
    location = ""
    retries = retry_seconds = 0

    def power_up(self) -> None:
        if self.stage != "Installing":
            self.stage = "Idle"

    def went_online(self) -> None:
        if self.stage == "Installing":
            self.end("Installed")
            if self.signed:
                self.part(SecurityLog).report("FirmwareUpdated")

    def update_firmware(self, request: Payload) -> Payload:
        self.signed = None
        self.schedule(request, request["location"], request["retrieveDate"])
        return {}

    def signed_update_firmware(self, request: Payload) -> Payload:
        firmware = request["firmware"]
        signer = read_certificates(firmware["signingCertificate"])
        if not (signer and self.part(Roots).vouches_for(signer[0], MANUFACTURER)):
            self.part(SecurityLog).report("InvalidFirmwareSigningCertificate")
            return status("InvalidCertificate")
        self.signed = request
        self.schedule(request, firmware["location"], firmware["retrieveDateTime"])
        return status("Accepted")

    def schedule(self, request: Payload, location: str, moment: str) -> None:
        self.location, self.retries = location, request.get("retries", 0)
        self.retry_seconds = retry_interval(request)
        wait = parse_time(moment) - self.part(Clock).read()
        self.after(max(wait.total_seconds(), 0.1), self.download, "update")

    def download(self) -> None:
        self.stage = "Downloading"
        self.notify(self.stage)
        self.fetch()

    def fetch(self) -> None:
        self.charger.emit(Download(self.location))

    def downloaded(self, image: bytes | None) -> None:
        if self.stage != "Downloading":
            return
        if image is None and self.retries > 0:
            self.retries -= 1
            self.after(self.retry_seconds, self.download, "update")
        elif image is None:
            self.end("DownloadFailed")
        else:
            self.end("Downloaded")
            self.verify(image)

    def verify(self, image: bytes) -> None:
        if self.signed and not self.is_authentic(image, self.signed["firmware"]):
            self.end("InvalidSignature")
            self.part(SecurityLog).report("InvalidFirmwareSignature")
            return
        if self.signed:
            self.notify("SignatureVerified")
        self.install_when_idle(image)

    def is_authentic(self, image: bytes, firmware: Payload) -> bool:
        key = read_certificates(firmware["signingCertificate"])[0].public_key()
        if not isinstance(key, ec.EllipticCurvePublicKey):
            return False
        try:
            key.verify(b64decode(firmware["signature"]), image, ec.ECDSA(hashes.SHA256()))
        except (InvalidSignature, ValueError):
            return False
        return True

    def install_when_idle(self, image: bytes) -> None:
        if any(connector.transaction for connector in self.charger.connectors.values()):
            self.after(5, lambda: self.install_when_idle(image), "update")
            return
        self.stage = "Installing"
        self.notify(self.stage)
        if (version := self.version_of(image)) is None:
            self.end("InstallationFailed")
        else:
            self.charger.firmware = version
            self.after(0.5, self.activate, "update")

    def version_of(self, image: bytes) -> str | None:
        return version_in(image)

    def activate(self) -> None:
        self.part(Power).wind_down("Reboot")

    def end(self, outcome: str) -> None:
        self.stage = "Idle"
        self.notify(outcome)

    def notify(self, stage: str, *, requested: bool = False) -> None:
        if self.signed and not requested:
            call = Call("SignedFirmwareStatusNotification", {"status": stage, "requestId": self.signed["requestId"]})
        else:
            call = Call("FirmwareStatusNotification", {"status": stage}, requested=requested)
        self.part(Outbox).post(call)
