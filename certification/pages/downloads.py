"""Giving a file to whoever passed its view's access check, and the page for one that is missing or damaged."""

from http import HTTPStatus
from typing import IO

from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from certification.files import MissingFile


def download(content: IO[bytes], name: str, content_type: str = "application/octet-stream") -> FileResponse:
    """Always an attachment, so that no uploaded file is ever shown as a page of ours."""
    printable = "".join(character for character in name if character.isprintable())
    response = FileResponse(content, as_attachment=True, filename=printable or "download", content_type=content_type)
    response.block_size = 256 * 1024
    return response


class ExplainLostFiles(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, MissingFile):
            return None
        return render(request, "certification/lost_file.html", {"reason": error.reason}, status=HTTPStatus.GONE)
