"""The folder tree that a client sees. Paths are relative to the box, and the root is the empty path."""

import posixpath

from django.db import transaction
from django.db.models import F, Q, QuerySet

from certification.audit import lock_lab
from certification.inbox.limits import LEAST_CHARGE, PATH_LIMIT, rehearsing_vendor, require_room
from certification.inbox.models import DropBox, Name, Rename, Upload
from certification.refusal import Refused
from certification.text import _


def clean_path(path: str) -> str:
    """Never leads out of the box, and holds nothing that a listing, a database or an archive would misread."""
    printable = "".join(character if character.isprintable() else "_" for character in path.replace("\\", "/"))
    cleaned = posixpath.normpath("/" + printable).lstrip("/")
    if len(cleaned.encode()) > PATH_LIMIT:
        raise Refused(_("The path is longer than the limit of {limit} bytes.").of(limit=PATH_LIMIT))
    return cleaned


def find(box: DropBox, path: str) -> Name | None:
    folder, name = posixpath.split(path)
    return box.names.filter(folder=folder, name=name).select_related("upload").first()


def listing(box: DropBox, folder: str) -> QuerySet[Name]:
    return box.names.filter(folder=folder).select_related("upload").order_by("name")


def require_place_for_file(box: DropBox, path: str) -> Name | None:
    """Gives the file that is there now."""
    existing = find(box, path)
    if not path or (existing and existing.upload is None):
        raise Refused(_("That is a folder. Give a file name."))
    return existing


def show_upload(upload: Upload) -> None:
    """Call it with the lab locked."""
    folder, name = posixpath.split(upload.path)
    if earlier := require_place_for_file(upload.box, upload.path):
        earlier.upload = upload
        earlier.save(update_fields=["upload"])
    else:
        make_folder(upload.box, folder)
        upload.box.names.create(folder=folder, name=name, upload=upload)


@transaction.atomic
def make_folder(box: DropBox, path: str) -> None:
    """With its parents, and without complaint if it is there: some clients give up at the first refusal."""
    if not path:
        return
    lock_lab(box.lab)
    if existing := find(box, path):
        if existing.upload:
            raise Refused(_("{path} is a file, not a folder.").of(path=path))
        return
    folder, name = posixpath.split(path)
    make_folder(box, folder)
    require_room(box, 0)
    DropBox.objects.filter(pk=box.pk).update(used=F("used") + LEAST_CHARGE)
    box.names.create(folder=folder, name=name)


@transaction.atomic
def remove(box: DropBox, path: str) -> None:
    name = _existing(box, path)
    if name.upload is None and listing(box, path).exists():
        raise Refused(_("The folder is not empty."))
    name.delete()


@transaction.atomic
def rename(box: DropBox, source: str, target: str) -> None:
    """Moves a file, over any file at the target, or a folder with all in it. Arrival times stay."""
    moved = _existing(box, source)
    if source == target:
        return
    if rehearsing_vendor(box):
        require_room(box, 0)
    if target.startswith(f"{source}/"):
        raise Refused(_("A folder cannot be moved into itself."))
    if replaced := require_place_for_file(box, target):
        replaced.delete()
    make_folder(box, posixpath.dirname(target))
    inside = box.names.filter(Q(folder=source) | Q(folder__startswith=f"{source}/"))
    # SQLite's `startswith` ignores case.
    for name in [moved, *(name for name in inside if str(name).startswith(f"{source}/"))]:
        path = clean_path(target + str(name).removeprefix(source))
        name.folder, name.name = posixpath.split(path)
        name.save()
        if name.upload_id:
            Rename.objects.create(upload_id=name.upload_id, path=path)


def _existing(box: DropBox, path: str) -> Name:
    lock_lab(box.lab)
    name = find(box, path)
    if name is None:
        raise Refused(_("There is no such file or folder."))
    return name
