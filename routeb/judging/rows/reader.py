"""The door to the row readers."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo

from certification.text import _
from routeb.judging.findings import Finding
from routeb.judging.rows.careful import read_carefully
from routeb.judging.rows.fast import read_quickly
from routeb.judging.rows.readings import NO_ROWS, Readings

LARGEST_FILE = 16 * 2**20
# Enough lines to repay numpy's cost per call, and few enough to stay in the processor's cache.
_BATCH_BYTES = 2**19


def read_upload(data: bytes, zone: tzinfo) -> Readings:
    """Never fails: whatever cannot be read is a finding."""
    return next(read_uploads([data], zone))


def read_uploads(files: Iterable[bytes], zone: tzinfo) -> Iterator[Readings]:
    """The same as `read_upload` on each, and many times faster."""
    batch: list[bytes] = []
    size = 0
    for data in files:
        if len(data) > LARGEST_FILE:
            yield from read_batch(batch, zone)
            batch, size = [], 0
            cause = _("The file is larger than {limit} MiB.").of(limit=LARGEST_FILE // 2**20)
            yield Readings((), NO_ROWS, (Finding("too-large", cause, unreadable=True),))
            continue
        batch.append(data)
        size += len(data)
        if size >= _BATCH_BYTES:
            yield from read_batch(batch, zone)
            batch, size = [], 0
    yield from read_batch(batch, zone)


def read_batch(files: list[bytes], zone: tzinfo) -> list[Readings]:
    quick = read_quickly(files, zone) if files else []
    return [read_carefully(data, zone) if read is None else read for data, read in zip(files, quick, strict=True)]
