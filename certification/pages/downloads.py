"""Giving a file to whoever passed its view's access check."""

from typing import IO

from django.http import FileResponse


def download(content: IO[bytes], name: str, content_type: str = "application/octet-stream") -> FileResponse:
    """Always an attachment, so that no uploaded file is ever shown as a page of ours."""
    printable = "".join(character for character in name if character.isprintable())
    response = FileResponse(content, as_attachment=True, filename=printable or "download", content_type=content_type)
    response.block_size = 256 * 1024
    return response
