"""A vendor's use of its quota in one lab. A scheme adds its rehearsals in `holdings.sizes`."""

import shutil
from collections import Counter
from dataclasses import dataclass
from uuid import UUID

from django.conf import settings
from django.db.models import Count, F, Sum

from certification.contributions import from_apps
from certification.models import Document, LooseFile, Message, Organisation, Quota, Role, Status
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import Text, _

DEFAULT_QUOTA_MIB = 1024
RESERVE_GIB = 2  # Of the disk, for official tests alone.
FILE_OVERHEAD = 4096  # So that tiny files are not free.


@dataclass(frozen=True)
class Usage:
    """In bytes. The counters are by work order."""

    limit: int
    documents: Counter[UUID]
    rehearsals: Counter[UUID]
    loose: int

    @property
    def used(self) -> int:
        """Deleted files leave the disk after a while. One quota's worth of them is free, so churning has an end."""
        return self.documents.total() + self.rehearsals.total() + max(self.loose - self.limit, 0)


def usage_of(lab: Organisation, vendor: Organisation) -> Usage:
    """Documents count until the lab accepts their order, and files in its messages until it has a report."""
    with tenant(vendor):
        mib = Quota.objects.filter(lab=lab).values_list("mib", flat=True).first() or DEFAULT_QUOTA_MIB
        documents = Document.objects.filter(order__lab=lab, order__campaigns=None).order_by().values_list("order")
        by_order = Counter(dict(documents.annotate(total=Sum("size") + FILE_OVERHEAD * Count("pk"))))
        sent = Message.objects.filter(order__lab=lab, author__role=Role.VENDOR, file_size__gt=0).order_by()
        attached = sent.exclude(order__status=Status.ISSUED, written_at__lte=F("order__status_since")).values_list(
            "order"
        )
        by_order += Counter(dict(attached.annotate(total=Sum("file_size") + FILE_OVERHEAD * Count("pk"))))
        rehearsals = sum((sizes(lab) for sizes in from_apps("holdings", "sizes")), Counter[UUID]())
    loose = LooseFile.objects.filter(vendor=vendor).aggregate(total=Sum("size"))["total"] or 0
    return Usage(mib * 2**20, by_order, rehearsals, loose)


def disk_is_low(size: int = 0) -> bool:
    return shutil.disk_usage(settings.GRIDCERT_HOME).free - size < RESERVE_GIB * 2**30


def lack_of_room(lab: Organisation, vendor: Organisation, size: int = 1) -> Text | None:
    """Why so many more bytes of a draft or a rehearsal cannot be stored, if they cannot."""
    if disk_is_low(size):
        return _("The lab's disk is nearly full, so rehearsals and drafts are stopped. Tell the lab.")
    usage = usage_of(lab, vendor)
    if usage.used + size > usage.limit:
        reason = _(
            "The vendor's quota of {limit} MiB has no room for this. "
            "Delete drafts or rehearsals under Settings › Storage, or ask the lab's manager for more."
        )
        return reason.of(limit=usage.limit // 2**20)
    return None


def require_room(lab: Organisation, vendor: Organisation, size: int = 1) -> None:
    if reason := lack_of_room(lab, vendor, size):
        raise Refused(reason)
