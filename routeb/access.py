"""What a member may open. Missing and foreign objects give the same 404."""

from typing import TypeVar
from uuid import UUID

from django.db.models import Q, QuerySet
from django.http import Http404

from certification.access import one_or_404, orders_of, require_role
from certification.inbox.models import Upload
from certification.models import TESTERS, Member, Organisation
from certification.pages import searched
from routeb.models import Capture, Exclusion, Memorandum, ReferenceFile, Rotation, Score, Week
from routeb.models.evidence import TO_ORDER

Evidence = TypeVar("Evidence", Capture, Exclusion, ReferenceFile, Score)


def _with_parties(path: str) -> list[str]:
    return [f"{path}__{name}" for name in ("lab", "vendor", "device")]


def visible_rotations(member: Member) -> QuerySet[Rotation]:
    rotations = Rotation.objects.filter(orders_of(member, "campaign__order"))
    return rotations.select_related("box", *_with_parties("campaign__order"))


def visible_weeks(member: Member) -> QuerySet[Week]:
    path = "rotation__campaign__order"
    return Week.objects.filter(orders_of(member, path)).select_related(*_with_parties(path))


def visible_memoranda(member: Member) -> QuerySet[Memorandum]:
    own = Q(vendor=member.organisation_id) if member.is_vendor else Q(lab=member.organisation_id)
    return Memorandum.objects.filter(own).select_related("lab", "vendor", "campaign__order")


def get_rotation(member: Member, id: UUID | str) -> Rotation:
    return one_or_404(visible_rotations(member), pk=id)


def get_week(member: Member, id: UUID | str) -> Week:
    return one_or_404(visible_weeks(member), pk=id)


def rotation_to_change(member: Member, id: UUID | str) -> Rotation:
    """Looked up before the role is checked, so that a stranger gets 404, not 403."""
    rotation = get_rotation(member, id)
    require_role(member, rotation.order, *TESTERS)
    return rotation


def week_to_change(member: Member, id: UUID | str) -> Week:
    week = get_week(member, id)
    require_role(member, week.order, *TESTERS)
    return week


def get_evidence(member: Member, kind: type[Evidence], id: UUID | str) -> Evidence:
    return one_or_404(kind.objects.filter(orders_of(member, TO_ORDER)), pk=id)


def find_uploads(rotation: Rotation, words: str, *, trouble: bool) -> QuerySet[Upload]:
    uploads = rotation.box.uploads.select_related("parsed").defer("parsed__columns").prefetch_related("renames")
    if words:
        uploads = uploads.filter(pk__in=searched(rotation.box.uploads.all(), words, "path", "renames__path"))
    return uploads.filter(Q(complete=False) | Q(parsed__unreadable__gt=0) | Q(parsed__rows=0)) if trouble else uploads


def get_upload(rotation: Rotation, id: int) -> Upload:
    return one_or_404(rotation.box.uploads.all(), pk=id)


def get_memorandum(member: Member, id: UUID | str) -> Memorandum:
    return one_or_404(visible_memoranda(member), pk=id)


def get_lab(member: Member) -> Organisation:
    """For the pages that only a lab has, such as its bench."""
    if member.is_vendor:
        raise Http404
    return member.organisation
