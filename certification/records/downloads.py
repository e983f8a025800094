"""A record's two files, as the pages and the API give them."""

from django.http import FileResponse

from certification.files import open_stored
from certification.pages import download
from certification.records.models import Record


def report_download(record: Record) -> FileResponse:
    return download(open_stored(record.report_sha256), f"{record.number}.pdf", "application/pdf")


def bundle_download(record: Record) -> FileResponse:
    return download(open_stored(record.bundle_sha256), f"{record.number}.zip", "application/zip")
