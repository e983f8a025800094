"""What arrived in a campaign's inbox, down to the line, and the check of files that have not been sent yet."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.core.paginator import Paginator
from django.http import FileResponse, HttpResponse
from django.utils import timezone

from certification.console import printable
from certification.pages import MemberRequest, download, paged, posted, signed_in, sorted_by, words_sought
from routeb.access import find_uploads, get_rotation, get_upload
from routeb.forms.week import CheckForm
from routeb.judging.findings import Unreadable
from routeb.judging.rows.lines import decode_lines
from routeb.views.frames import campaign_page, section_page

if TYPE_CHECKING:
    from routeb.judging.check import FileCheck

LINES_PER_PAGE = 200
LONGEST_LINE = 400


@signed_in
def listing(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    uploads = find_uploads(rotation, words_sought(request), trouble=bool(request.GET.get("trouble")))
    uploads = sorted_by(request, uploads.order_by("-pk"), file="path", arrived="received_at")
    return campaign_page(request, rotation, "uploads", tab="uploads", page=paged(request, uploads))


@signed_in
def detail(request: MemberRequest, campaign_id: UUID, upload_id: int) -> HttpResponse:
    rotation = get_rotation(request.member, campaign_id)
    upload = get_upload(rotation, upload_id)
    content, meters = upload.read(), rotation.meter_ids
    check = _check([(upload.final_path, content)], rotation.zone, rotation.company_id, meters)[0]
    marked = request.GET.get("line", "")
    marked_line = int(marked) if marked.isdecimal() and len(marked) < 10 else 0
    page = Paginator(_lines(content), LINES_PER_PAGE).get_page(
        request.GET.get("page") or max(marked_line - 1, 0) // LINES_PER_PAGE + 1
    )
    by_line = defaultdict(list)
    for finding in check.findings:
        by_line[finding.line].append(finding)
    lines = [
        (number, printable(text[:LONGEST_LINE].expandtabs()), by_line[number])
        for number, text in enumerate(page, page.start_index())
    ]
    context: dict[str, Any] = {"upload": upload, "check": check, "page": page, "lines": lines, "marked": marked_line}
    return campaign_page(request, rotation, "upload", tab="uploads", **context)


def _lines(content: bytes) -> list[str]:
    try:
        return decode_lines(content)[0]
    except Unreadable:
        return []


@signed_in
def original(request: MemberRequest, campaign_id: UUID, upload_id: int) -> FileResponse:
    upload = get_upload(get_rotation(request.member, campaign_id), upload_id)
    return download(upload.open(), upload.final_path.rpartition("/")[2])


@signed_in
def check_files(request: MemberRequest) -> HttpResponse:
    """`routeb_check` as a page. Nothing is stored."""
    from routeb.judging.rows.reader import LARGEST_FILE

    form, checks = CheckForm(*posted(request)), []
    if form.is_valid():
        files = [(file.name, file.read(LARGEST_FILE + 1)) for file in form.cleaned_data["chosen"]]
        checks = _check(files, timezone.get_current_timezone())
    return section_page(request, "check", tab="check", form=form, checks=checks)


def _check(
    files: Sequence[tuple[str, bytes]], zone: Any, company_id: str = "", meters: Sequence[str] = ()
) -> list["FileCheck"]:
    from routeb.judging.check import check_uploads
    from routeb.judging.rows.reader import read_upload
    from routeb.judging.week import Upload

    uploads = [Upload(name, timezone.now(), read_upload(content, zone)) for name, content in files]
    return check_uploads(uploads, zone, company_id, meters)
