from certification.contributions import from_apps
from certification.inbox.models import DropBox
from certification.models import Organisation
from certification.quotas.usage import FILE_OVERHEAD, lack_of_room
from certification.refusal import Refused
from certification.text import _

FILE_LIMIT = 16 * 2**20
PATH_LIMIT = 512  # In bytes.
LEAST_CHARGE = 1024  # So that empty files and folders are not free.


class NoRoom(Refused):
    pass


def charge_for(size: int) -> int:
    return max(size, LEAST_CHARGE)


def require_room(box: DropBox, size: int) -> None:
    box.refresh_from_db(fields=["closed_at", "used", "quota"])
    if box.closed_at:
        raise Refused(_("This login is closed, because its test has ended."))
    require_file_size(size)
    if box.used + charge_for(size) > box.quota:
        reason = _("This login's quota of {quota} MiB is used up. What was stored is safe; ask the lab.")
        raise NoRoom(reason.of(quota=box.quota // 2**20))
    if (vendor := rehearsing_vendor(box)) and (lack := lack_of_room(box.lab, vendor, size + FILE_OVERHEAD)):
        raise NoRoom(lack)


def rehearsing_vendor(box: DropBox) -> Organisation | None:
    """The one whose quota the box counts against, if it is for a rehearsal."""
    if box.order and any(owns(box) for owns in from_apps("holdings", "is_rehearsal_box")):
        return box.order.vendor
    return None


def require_file_size(size: int) -> None:
    if size > FILE_LIMIT:
        raise NoRoom(_("The file is larger than the limit of {limit} MiB.").of(limit=FILE_LIMIT // 2**20))
