"""Files in an S3-compatible bucket. It fails as a disk does, with OSError, so callers know one kind of store."""

import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from django.core.files.base import ContentFile
from storages.backends.s3 import S3Storage
from storages.utils import safe_join

from certification.files import PROBE, MissingFile, read_probe_back

_IN_MEMORY_BYTES = 16 * 2**20
_PROBE_NAME = "probe"
PROBE_WRITE_SECONDS = 3600
# A client that waits for our confirmation should hear of an outage before it gives up on us.
_CLIENT = Config(
    connect_timeout=5,
    read_timeout=10,
    retries={"mode": "standard", "total_max_attempts": 2},
    max_pool_connections=64,
    signature_version="s3v4",
    # Otherwise boto3 frames each upload as aws-chunked, and some stores keep that framing as part of the file.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


class BucketStorage(S3Storage):
    def __init__(self, **options: Any) -> None:
        super().__init__(client_config=_CLIENT, **options)
        self._shared: Any = None
        self._connecting = threading.Lock()
        self._probe_due = 0.0

    @property
    def connection(self) -> Any:
        """One for all threads: each FTP client has a thread, and a new session would cost more than its upload."""
        with self._connecting:
            self._shared = self._shared or super().connection
        return self._shared

    def make_bucket(self) -> None:
        client = self.connection.meta.client
        try:
            with self._failing_as_a_disk():
                client.head_bucket(Bucket=self.bucket_name)
        except MissingFile:
            # The default region is the one that must not be named.
            place = {"CreateBucketConfiguration": {"LocationConstraint": self.region_name}}
            with self._failing_as_a_disk():
                client.create_bucket(Bucket=self.bucket_name, **({} if self.region_name == "us-east-1" else place))

    def probe(self) -> None:
        """Reads each time. A versioned bucket keeps every write, so it writes only hourly, and after a write failed."""
        if time.monotonic() < self._probe_due:
            with suppress(MissingFile):
                return read_probe_back(self, _PROBE_NAME)
        self.save(_PROBE_NAME, ContentFile(PROBE))
        self._probe_due = time.monotonic() + PROBE_WRITE_SECONDS
        return read_probe_back(self, _PROBE_NAME)

    def exists(self, name: str) -> bool:
        with self._failing_as_a_disk():
            return super().exists(name)

    def listdir(self, name: str) -> tuple[list[str], list[str]]:
        with self._failing_as_a_disk():
            return super().listdir(name)

    def delete(self, name: str) -> None:
        with self._failing_as_a_disk():
            super().delete(name)

    def _save(self, name: str, content: Any) -> str:
        try:
            with self._failing_as_a_disk():
                return super()._save(name, content)
        except OSError:
            self._probe_due = 0.0
            raise

    def _open(self, name: str, mode: str = "rb") -> File:
        """Fetched whole, so that an outage shows here and not halfway through a download or a verdict."""
        with self._failing_as_a_disk(), ExitStack() as unless_complete:
            found = self.connection.meta.client.get_object(Bucket=self.bucket_name, Key=safe_join(self.location, name))
            copy = unless_complete.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))
            shutil.copyfileobj(found["Body"], copy)
            copy.seek(0)
            unless_complete.pop_all()
        return File(copy, name)

    @contextmanager
    def _failing_as_a_disk(self) -> Iterator[None]:
        try:
            yield
        except (ClientError, BotoCoreError, Boto3Error) as error:
            code = error.response["Error"].get("Code") if isinstance(error, ClientError) else None
            kind = MissingFile if code in ("404", "NoSuchKey") else OSError
            raise kind(f"the object store at {self.endpoint_url}: {error}") from error
