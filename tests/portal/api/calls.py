import json

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from certification.services.tokens import issue_token


class Api:
    """A program that holds one member's token, and no cookie."""

    def __init__(self, member):
        self.token = issue_token(member, "Tests")
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.token}"})

    def call(self, method, path, body=None, status=200):
        text = body if isinstance(body, str) else "" if body is None else json.dumps(body)
        return self._checked(self.client.generic(method, f"/api/v1{path}", text, "application/json"), status)

    def get(self, path, status=200):
        return self.call("GET", path, status=status)

    def post(self, path, body=None, status=200):
        return self.call("POST", path, body, status)

    def items(self, path):
        return self.get(path)["items"]

    def upload(self, path, name, content, status=201, **fields):
        form = {"file": SimpleUploadedFile(name, content), **fields}
        return self._checked(self.client.post(f"/api/v1{path}", form), status)

    def download(self, path):
        response = self.client.get(f"/api/v1{path}")
        assert response.status_code == 200, response.content
        return response.getvalue()

    def _checked(self, response, status):
        assert response.status_code == status, response.content
        return response.json()
