"""Makes one request as one role, notes the answer and the rows that it changed, and then undoes it."""

import io
import re
import zipfile
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from unittest.mock import patch
from urllib.parse import urlencode

from asgiref.sync import async_to_sync
from channels.testing import WebsocketCommunicator
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client

from portal.asgi import application
from tests.portal.routes.discovery import Route
from tests.portal.routes.rule import EVERYONE, Rule, Upload
from tests.portal.routes.world import NOBODY

_WRITE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|REPLACE INTO|UPDATE|DELETE FROM) "?(\w+)', re.IGNORECASE)
_NO_TENANTS = {"django_session", "gridcert_cache", "certification_handledrequest"}


@dataclass
class Answer:
    route: Route
    rule: Rule
    role: str
    method: str
    path: str
    status: int = 0
    headers: dict = field(default_factory=dict)
    content: bytes = b""  # With every file inside an archive or a workbook.
    changes: dict = field(default_factory=dict)  # By table, the rows that came or went.
    crash: str = ""

    def __str__(self):
        return f"{self.route.name}: {self.method} as {self.role} gave {self.status} {self.crash} at {self.path}"

    @property
    def is_write(self):
        return self.method not in ("GET", "WEBSOCKET")

    @property
    def is_denial(self):
        return self.status in (401, 403, 404, 405) or self.headers.get("Location", "").startswith("/accounts/login/")


class Caller:
    """Makes one request as one role."""

    def __init__(self, world):
        self.world, self.client = world, Client(raise_request_exception=False)
        self.cookies = {role: self._signed_in(role) for role in EVERYONE}

    def _signed_in(self, role):
        client = Client()
        if role != NOBODY:
            client.force_login(self.world.member(role).user)
            client.get("/profile/")  # The session takes up its membership.
        return client.cookies

    def call(self, answer):
        if answer.method == "WEBSOCKET":
            with patch("channels.db.close_old_connections"):  # It would end the world's transaction.
                answer.status = 200 if async_to_sync(self._connects)(answer.path, answer.role) else 404
        else:
            self._request(answer)

    def _request(self, answer):
        # The API is also sent the manager's cookie, which must count for nothing there.
        self.client.cookies = deepcopy(self.cookies["manager" if answer.route.is_api else answer.role])
        token = self.world.tokens.get(answer.role) if answer.route.is_api else None
        options = {"headers": {"Authorization": f"Bearer {token}"} if token else {}}
        if answer.is_write:
            options["data"] = {name: _as_sent(value) for name, value in answer.rule.send.items()}
            if answer.route.is_api and not any(isinstance(value, Upload) for value in answer.rule.send.values()):
                options["content_type"] = "application/json"
        response = getattr(self.client, answer.method.lower())(answer.path, **options)
        answer.status, answer.headers = response.status_code, dict(response.headers)
        answer.content = response.getvalue()
        answer.crash = repr(response.exc_info[1]) if response.exc_info else ""

    async def _connects(self, path, role):
        session = self.cookies[role].get(settings.SESSION_COOKIE_NAME)
        cookie = [(b"cookie", f"{session.key}={session.value}".encode())] if session else []
        socket = WebsocketCommunicator(application, path, [(b"origin", b"http://127.0.0.1"), *cookie])
        is_connected, _subprotocol = await socket.connect(timeout=60)
        await socket.disconnect(timeout=60)
        return is_connected


class Walker(Caller):
    def __init__(self, world):
        super().__init__(world)
        self.rows = {table: _rows(table) for table in connection.introspection.table_names()}

    def ask(self, route, rule, role, method, times=1):
        answer = Answer(route, rule, role, method, address(route, rule))
        with self._undone(answer):
            for _click in range(times):
                self.call(answer)
        answer.content = _unpacked(answer.content)
        return answer

    @contextmanager
    def _undone(self, answer):
        written = set()

        def note(execute, sql, *rest):
            written.update(found.groups() if (found := _WRITE.match(sql)) else ())
            return execute(sql, *rest)

        with transaction.atomic():
            with connection.execute_wrapper(note):
                yield
            if not connection.needs_rollback:
                differences = {table: _rows(table) ^ self.rows[table] for table in written - _NO_TENANTS}
                answer.changes = {table: rows for table, rows in differences.items() if rows}
            transaction.set_rollback(True)


def address(route, rule):
    query = urlencode(rule.at.get("?", {}), doseq=True)
    return route.path(rule.at) + (f"?{query}" if query else "")


def _as_sent(value):
    return SimpleUploadedFile(value.name, value.content) if isinstance(value, Upload) else value


def _rows(table):
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
        return {repr(row) for row in cursor.fetchall()}


def _unpacked(content):
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"\n".join(name.encode() + b"\n" + archive.read(name) for name in archive.namelist())
