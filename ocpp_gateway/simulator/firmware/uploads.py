"""Sending a file to the central system, and telling it how that goes."""

from ocpp_gateway.simulator.effects import Upload
from ocpp_gateway.simulator.firmware.part import Part, Payload


def retry_interval(request: Payload) -> int:
    return min(max(request.get("retryInterval", 10), 1), 86400)


class Uploads(Part):
    packing_seconds: float = 0.1
    failure = "UploadFailed"

    def power_up(self) -> None:
        self.upload: Upload | None = None
        self.is_sending = False
        self.retries = self.retry_seconds = 0

    def send_soon(self, upload: Upload, request: Payload) -> None:
        self.upload, self.retries = upload, request.get("retries", 0)
        self.retry_seconds = retry_interval(request)
        self.after(self.packing_seconds, self.begin, self)

    def begin(self) -> None:
        if self.upload:
            self.notify("Uploading")
            self.is_sending = True
            self.transfer(self.upload)

    def transfer(self, upload: Upload) -> None:
        self.charger.emit(upload)

    def finished(self, succeeded: bool) -> None:
        self.is_sending = False
        if self.upload is None:
            return
        if not succeeded and self.retries > 0:
            self.retries -= 1
            self.after(self.retry_seconds, self.begin, self)
        else:
            self.upload = None
            self.notify("Uploaded" if succeeded else self.failure)

    def notify(self, stage: str, *, requested: bool = False) -> None:
        raise NotImplementedError
