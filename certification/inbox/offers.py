"""Files that the lab puts into a drop box for a device to fetch, such as firmware."""

from django.db import transaction
from django.utils import timezone

from certification.audit import lock_lab
from certification.contributions import from_apps
from certification.inbox.models import DropBox, Upload
from certification.inbox.names import clean_path, find, show_upload
from certification.tenancy import tenant

FROM_THE_LAB = "lab"  # In place of a peer's address.


@transaction.atomic
def offer(box: DropBox, path: str, sha256: str, size: int) -> None:
    """The file is in the store already, so it takes none of the box's quota."""
    lock_lab(box.lab)
    details = {"sha256": sha256, "size": size, "received_at": timezone.now(), "complete": True, "peer": FROM_THE_LAB}
    show_upload(box.uploads.create(path=clean_path(path), **details))


def offered(box: DropBox, path: str) -> Upload | None:
    with tenant(box.lab):
        name = find(box, clean_path(path))
    return name.upload if name and name.upload and name.upload.peer == FROM_THE_LAB else None


def note_fetched(box: DropBox, file: Upload) -> None:
    """Tells the box's watcher, from an app's `uploads.ON_FETCH`."""
    with tenant(box.lab):
        for watchers in from_apps("uploads", "ON_FETCH"):
            if box.purpose in watchers:
                watchers[box.purpose](file)
