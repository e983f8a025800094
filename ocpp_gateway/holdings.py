"""What a vendor's rehearsals take up, and which of their rows the database lets go. See `certification.quotas`."""

from collections import Counter
from uuid import UUID

from django.db.models import Count, Sum

from certification.inbox.models import DropBox, Rename, Upload
from certification.models import Organisation
from certification.quotas.usage import FILE_OVERHEAD
from ocpp_gateway.models import Attachment, Attempt, Charger, Checkpoint, JournalEntry, Purpose, Run
from ocpp_gateway.services.deleting import delete_draft, delete_rehearsals

__all__ = ["DELETABLE", "FIXED", "delete_draft", "delete_rehearsals", "is_rehearsal_box", "sizes"]

_ATTEMPT_BYTES = 16 * 1024

_CHARGER = f"SELECT 1 FROM {Charger._meta.db_table} AS charger WHERE charger.purpose = '{Purpose.REHEARSAL}'"
_RUN = f"SELECT 1 FROM {Run._meta.db_table} AS run WHERE EXISTS ({_CHARGER} AND charger.id = run.charger_id)"
_UPLOADS_BOX = f"SELECT box_id FROM {Upload._meta.db_table} WHERE id = OLD.upload_id"
DELETABLE = {
    JournalEntry: f"{_CHARGER} AND charger.id = OLD.charger_id",
    Attempt: f"{_RUN} AND run.id = OLD.run_id",
    Attachment: f"{_RUN} AND run.id = OLD.run_id",
    Upload: f"{_RUN} AND run.drop_box_id = OLD.box_id",
    Rename: f"{_RUN} AND run.drop_box_id = ({_UPLOADS_BOX})",
}
FIXED = {Charger: ("purpose",), Run: ("charger_id", "drop_box_id")}  # Or evidence could be passed off as a rehearsal.


def sizes(lab: Organisation) -> Counter[UUID]:
    """Bytes by work order, in the vendor's scope."""

    def of(path: str) -> dict[str, object]:
        return {f"{path}__purpose": Purpose.REHEARSAL, f"{path}__order__lab": lab}

    journals = Checkpoint.objects.filter(**of("charger")).values_list("charger__order", "journal_size")
    attempts = Attempt.objects.filter(**of("run__charger")).order_by().values_list("run__charger__order")
    boxes = DropBox.objects.filter(**of("charger_run__charger"))
    uploads = Upload.objects.filter(box__in=boxes).order_by()
    renames = Rename.objects.filter(upload__box__in=boxes).order_by().values_list("upload__box__order")
    # An upload is attached to its run too, and must not count twice.
    attached = Attachment.objects.filter(**of("run__charger")).exclude(sha256__in=uploads.values("sha256"))
    files = Sum("size") + FILE_OVERHEAD * Count("pk")
    parts = [
        journals,
        attempts.annotate(total=_ATTEMPT_BYTES * Count("pk")),
        boxes.values_list("order").annotate(total=Sum("used") + FILE_OVERHEAD * Count("pk")),
        uploads.values_list("box__order").annotate(total=FILE_OVERHEAD * Count("pk")),
        renames.annotate(total=FILE_OVERHEAD * Count("pk")),
        attached.order_by().values_list("run__charger__order").annotate(total=files),
    ]
    return sum((Counter({order: int(size) for order, size in part}) for part in parts), Counter[UUID]())


def is_rehearsal_box(box: DropBox) -> bool:
    return Run.objects.filter(drop_box=box, campaign=None).exists()
