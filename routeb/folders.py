"""A stored week as the folder that `gridcert routeb_score` and a bundle's reader take."""

import tempfile
import zipfile
from collections.abc import Iterator

from django.http import FileResponse
from django.utils import timezone

from certification.access import sees_as_vendor
from certification.files import read_each
from certification.models import Member
from certification.pages import download
from certification.refusal import Refused
from certification.text import _
from routeb import weeks
from routeb.inputs import load_week
from routeb.judging.folder.writer import week_files
from routeb.judging.terms import Terms
from routeb.links import upload_id
from routeb.models import Week


def folder_files(week: Week, terms: Terms, blind: bool = False) -> Iterator[tuple[str, bytes]]:
    """The week as a folder. The database is read now, and the stored files as the iterator is."""
    loaded = load_week(week, terms, blind)
    hashes = dict(weeks.uploads_of(week, terms).values_list("pk", "sha256"))
    contents = read_each([hashes[upload_id(upload.path)] for upload in loaded.received()])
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
