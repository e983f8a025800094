from collections.abc import Iterator

from certification.inbox.models import Upload


def gauges() -> Iterator[tuple[str, str, float]]:
    if latest := Upload.objects.last():
        yield "last_upload_timestamp_seconds", "When the latest file arrived", latest.received_at.timestamp()
