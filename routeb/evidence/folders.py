"""A stored week as the folder that `gridcert routeb_score` and a bundle's reader take, and a week from such a folder.

An import sets arrival times, so only the demonstration lab may do it.
"""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from django.db import transaction
from django.db.models import F
from django.http import FileResponse
from django.utils import timezone

from certification.access import require_role, sees_as_vendor
from certification.files import read_each, store
from certification.inbox.limits import charge_for
from certification.inbox.models import DropBox, Upload
from certification.inbox.names import clean_path
from certification.models import TESTERS, Member
from certification.pages import download
from certification.refusal import Refused
from certification.text import _
from certification.zips import TooManyFiles, open_zip
from routeb import weeks
from routeb.evidence import supplying
from routeb.evidence.changes import changing, note_change
from routeb.judging.findings import UnusableFile, excerpt
from routeb.judging.folder import week_json
from routeb.judging.folder.files import list_files
from routeb.judging.folder.reader import REFERENCE_FILES, read_week
from routeb.judging.folder.writer import week_files
from routeb.judging.rows.readings import NO_ROWS, Readings
from routeb.judging.terms import CUT_TEST, WeekTerms
from routeb.judging.week import is_litter
from routeb.models import Week
from routeb.scores.inputs import as_evidence, named_uploads, with_lab_evidence

LARGEST_UNPACKED = 512 * 2**20
MOST_FILES = 20_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def folder_files(week: Week, terms: WeekTerms, blind: bool = False) -> Iterator[tuple[str, bytes]]:
    """The week as a folder. The database is read now, and the stored files as the iterator is."""
    rows = named_uploads(weeks.uploads_of(week, terms), weeks.last_deadline(week, terms), "sha256")
    unparsed = Readings((), NO_ROWS)  # The folder has each upload's own bytes.
    hashes = {as_evidence(id, name, arrived, unparsed): sha256 for id, name, arrived, sha256 in rows}
    loaded = with_lab_evidence(week, terms, list(hashes), blind)
    contents = read_each([hashes[upload] for upload in loaded.received()])
    # The writer asks for each of these once, in this order.
    return week_files(loaded, lambda _upload: next(contents))


def folder_download(week: Week, member: Member) -> FileResponse:
    if not week.confirmed_at:
        raise Refused(_("This week has not been fitted yet."))
    is_revealed, name = weeks.is_revealed(week), f"{week.order.number}-{week.monday}"
    terms = weeks.terms_of(week, None if is_revealed else timezone.now())
    content = tempfile.TemporaryFile()  # noqa: SIM115 - The response closes it.
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, data in folder_files(week, terms, blind=sees_as_vendor(member, week.order) and not is_revealed):
            archive.writestr(f"{name}/{path}", data)
    content.seek(0)
    return download(content, f"{name}.zip", "application/zip")


def import_zipped_week(week: Week, content: IO[bytes], *, actor: Member) -> None:
    """The folder may lie at any depth, as zip programs differ in that."""
    _require_demonstration(week, actor)
    with tempfile.TemporaryDirectory() as scratch:
        _unpack(content, scratch)
        found = [Path(path) for path in list_files(scratch) if Path(path).name == week_json.FILE]
        if not found:
            raise Refused(_("This is not a week folder: it has no week.json."))
        import_week(week, scratch / min(found, key=lambda path: len(path.parts)).parent, actor=actor)


def _unpack(content: IO[bytes], folder: str) -> None:
    too_large = _("A zipped week may have {files} files, and {limit} MiB unpacked.")
    too_large = too_large.of(files=MOST_FILES, limit=LARGEST_UNPACKED // 2**20)
    try:
        with open_zip(content, MOST_FILES) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > LARGEST_UNPACKED:
                raise Refused(too_large)
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise zipfile.BadZipFile("unsupported compression")  # zipfile does not bound the others' output.
            archive.extractall(folder)  # It keeps every path inside the folder, and makes no links.
    except TooManyFiles:
        raise Refused(too_large) from None
    except _DAMAGE as error:
        raise Refused(_("This is not a readable zip file ({error}).").of(error=excerpt(str(error)))) from None


def _require_demonstration(week: Week, actor: Member) -> None:
    require_role(actor, week.order, *TESTERS)
    if not week.order.lab.is_demonstration:
        raise Refused(_("Only the demonstration lab may import a week, since an import sets arrival times."))


def import_week(week: Week, folder: Path, *, actor: Member) -> None:
    """The week is confirmed already, and its folder was written for `weeks.terms_of(week)`. A worker then scores it."""
    _require_demonstration(week, actor)
    try:
        source = read_week(folder)
    except UnusableFile as unusable:
        raise Refused(unusable.text) from None
    terms = source.week.terms
    _require_match(week, terms)
    uploads = [
        Upload(
            box_id=week.rotation.box_id,
            path=clean_path(upload.name or upload.path),
            received_at=upload.arrived,
            complete=True,
            **vars(store(source.content_of(upload))),
        )
        for upload in source.week.uploads
    ]
    captures = list_files(str(folder / "captures")) if (folder / "captures").is_dir() else []
    with transaction.atomic():
        with changing(week, actor):
            if week.imported or weeks.uploads_of(week, terms).exists():
                raise Refused(_("This week has uploads already."))
            Week.objects.filter(pk=week.pk).update(imported=True, inbox_addresses=list(terms.inbox))
            Upload.objects.bulk_create(uploads)
            charge = sum(charge_for(upload.size) for upload in uploads)
            DropBox.objects.filter(pk=week.rotation.box_id).update(used=F("used") + charge)
            note_change(week, "routeb.week_imported", actor=actor, files=len(uploads))
        for each in terms.exclusions:
            period = {"start": each.start, "end": each.end}
            supplying.add_exclusion(week, actor=actor, reason=each.reason or "—", meters=each.meters, **period)
        if terms.outage and CUT_TEST in week.tests:
            supplying.record_power_cut(week, actor=actor, off=terms.outage.off, on=terms.outage.on)
        for name in (name for name in REFERENCE_FILES if (folder / name).exists() and source.week.reference.series):
            supplying.add_reference(week, name, (folder / name).read_bytes(), actor=actor)
        for name in (name for name in captures if not is_litter(name)):
            with (folder / "captures" / name).open("rb") as file:
                supplying.add_capture(week, name[-255:], file, actor=actor)


def _require_match(week: Week, terms: WeekTerms) -> None:
    own = weeks.terms_of(week)
    agreements = {
        "monday": terms.monday == own.monday,
        "timezone": terms.timezone == own.timezone,
        "meters": set(terms.meters) == set(own.meters),
        "han_client": set(terms.han_client) == set(own.han_client),
        "policy": terms.policy == own.policy,
        "tolerances": all(terms.tolerance(meter) == own.tolerance(meter) for meter in own.meters),
    }
    if differing := [key for key, agrees in agreements.items() if not agrees]:
        raise Refused(_("week.json does not fit this week in: {keys}.").of(keys=differing))
    if terms.as_of or weeks.last_deadline(week, terms) >= timezone.now():
        raise Refused(_("Only a finished week can be imported."))
