"""Where the lab's evidence comes from by itself: the bench's login, and the formats of the utility's exports."""

from collections.abc import Iterator
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from certification.access import memberships, require_role
from certification.audit import audit, lock_lab
from certification.background import enqueue_on_commit
from certification.files import read_stored
from certification.inbox.boxes import open_drop_box, replace_password
from certification.inbox.models import DropBox
from certification.models import TESTERS, Member, Organisation, Progress
from certification.models.orders import BEING_JUDGED
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.tenancy import every_tenant
from certification.text import _
from routeb import tasks
from routeb.evidence import supplying
from routeb.judging.exports import ColumnMapping, Conversion, Sheet, convert, read_sheets
from routeb.judging.findings import UnusableFile
from routeb.judging.reference import Reference
from routeb.models import Delivery, ExportFormat, ReferenceFile, Week
from routeb.settings import BENCH_BOX

QUOTA = 2**40


def login_of(lab: Organisation) -> DropBox | None:
    return DropBox.objects.filter(lab=lab, purpose=BENCH_BOX).first()


def is_impartial(member: Member) -> bool:
    """The login and the formats bear on every campaign, so nobody who also belongs to a vendor may touch them."""
    with every_tenant():
        return member.is_tester and not any(each.is_vendor for each in memberships(member.user))


def require_impartial(actor: Member, lab: Organisation) -> None:
    require_role(actor, lab, *TESTERS)
    if not is_impartial(actor):
        raise Refused(_("You belong to a vendor, so you cannot change where the lab's evidence comes from."))


@transaction.atomic
def renew_login(lab: Organisation, *, actor: Member) -> DropBox:
    """Makes it, or replaces its password."""
    require_impartial(actor, lab)
    lock_lab(lab)
    if box := login_of(lab):
        replace_password(box)
    audit(lab, "routeb.bench_password_set", actor=actor)
    return box or open_drop_box(lab, BENCH_BOX, quota=QUOTA)


def try_mapping(lab: Organisation, mapping: ColumnMapping, sheets: list[Sheet], name: str) -> Conversion:
    try:
        read = convert(sheets, mapping, name, lab.zone)
        if not len(read.readings):
            raise UnusableFile(name, _("The file holds no readings."))
        Reference.of([(name, read.readings)], read.readings.meters)
    except UnusableFile as unusable:
        raise Refused(unusable.text) from None
    return read


def formats_fitting(lab: Organisation, sheets: list[Sheet]) -> list[ExportFormat]:
    return [each for each in ExportFormat.objects.filter(lab=lab) if ColumnMapping.load(each.mapping).fits(sheets)]


def save_format(
    lab: Organisation, mapping: ColumnMapping, *, actor: Member, name: str, sha256: str, reason: str = ""
) -> ExportFormat:
    """It replaces any that fits the same sample, and what that one read for a running campaign is read anew."""
    require_impartial(actor, lab)
    sheets = read_sheets(read_stored(sha256), name)
    try_mapping(lab, mapping, sheets, name)
    with transaction.atomic():
        lock_lab(lab)
        replaced = formats_fitting(lab, sheets)
        if any(each.mapping == mapping.dump() for each in replaced):
            raise Refused(_("The lab has this mapping already."))
        misread = [file for each in replaced for file in _drop(each, actor, reason)]
        sample = {"sample_name": name, "sample_sha256": sha256}
        saved = ExportFormat.objects.create(lab=lab, mapping=mapping.dump(), saved_by=str(actor), **sample)
        audit(lab, "routeb.format_saved", actor=actor, name=name, sha256=sha256, columns=mapping.columns)
        _look_again(lab)
        for file in misread:
            if not file.upload_id:
                supplying.add_reference(file.week, file.name, read_stored(file.sha256), actor=actor)
    return saved


@transaction.atomic
def remove_format(export: ExportFormat, *, actor: Member, reason: str) -> None:
    """What it has read goes on counting."""
    require_impartial(actor, export.lab)
    require_reason(reason)
    lock_lab(export.lab)
    ExportFormat.objects.filter(pk=export.pk).delete()
    audit(export.lab, "routeb.format_removed", actor=actor, name=export.sample_name, reason=reason)


def _drop(export: ExportFormat, actor: Member, reason: str) -> Iterator[ReferenceFile]:
    remove_format(export, actor=actor, reason=reason)
    for week in Week.objects.filter(rotation__campaign__progress__in=BEING_JUDGED):
        if files := [each for each in week.reference_files.filter(withdrawn_at=None) if each.mapping == export.mapping]:
            if week.campaign.progress != Progress.RUNNING:
                cause = _("Work order {number} is in review with files that the old mapping read. Send it back first.")
                raise Refused(cause.of(number=week.order.number))
            supplying.withdraw_misread(week, files, actor=actor, reason=reason)
            yield from files


def _look_again(lab: Organisation) -> None:
    """At the exports that a running campaign could use, and those of the last week."""
    first = Week.objects.filter(rotation__campaign__progress=Progress.RUNNING).first()
    lately = Q(upload__received_at__gt=timezone.now() - timedelta(weeks=1))
    in_use = Q(upload__received_at__gt=first.at(0, 0)) if first else Q()
    Delivery.objects.filter(lately | in_use, upload__box__lab=lab, is_capture=False).delete()
    if box := login_of(lab):
        enqueue_on_commit(tasks.sort_deliveries, str(box.pk))
