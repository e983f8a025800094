"""The page for a stored file that is missing or damaged, whichever view needed it."""

from http import HTTPStatus

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from certification.files import MissingFile


class ExplainLostFiles(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, MissingFile):
            return None
        return render(request, "certification/lost_file.html", {"reason": error.reason}, status=HTTPStatus.GONE)
