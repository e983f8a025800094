"""Taking a file in, whichever way it came."""

from datetime import datetime

from django.db import transaction
from django.db.models import F

from certification.audit import lock_lab
from certification.contributions import from_apps
from certification.files import store
from certification.inbox.limits import charge_for, rehearsing_vendor, require_room
from certification.inbox.models import DropBox, Upload
from certification.inbox.names import clean_path, show_upload
from certification.quotas.loose_files import let_go
from certification.tenancy import tenant


def receive(
    box: DropBox, path: str, content: bytes, *, received_at: datetime, complete: bool = True, peer: str = ""
) -> Upload:
    """Returns once the bytes and their arrival time are durable. Raises `Refused` beyond a limit.

    The box's receiver, from an app's `uploads.RECEIVERS`, runs in the same transaction, and so must be quick.
    """
    path = clean_path(path)
    with tenant(box.lab):
        require_room(box, len(content))
        stored = store(content)
        if vendor := rehearsing_vendor(box):  # Should it be refused below, no row will count it.
            let_go(vendor, [(stored.sha256, stored.size)])
        with transaction.atomic():
            lock_lab(box.lab)
            require_room(box, stored.size)
            DropBox.objects.filter(pk=box.pk).update(used=F("used") + charge_for(stored.size))
            upload = box.uploads.create(
                path=path, sha256=stored.sha256, size=stored.size, received_at=received_at, complete=complete, peer=peer
            )
            show_upload(upload)
            for receivers in from_apps("uploads", "RECEIVERS"):
                if complete and box.purpose in receivers:
                    receivers[box.purpose](upload)
    return upload
