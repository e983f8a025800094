"""A member's requests to the real web server."""

import html
import http.client
import re
from contextlib import closing

import requests
from django.conf import settings

from certification.services.tokens import issue_token
from tests.limits.caps import PATIENCE
from tests.support.cast import client_of

CSRF = "c" * 32


class Visitor:
    def __init__(self, member):
        name = settings.SESSION_COOKIE_NAME
        self.cookies = {name: client_of(member).cookies[name].value, settings.CSRF_COOKIE_NAME: CSRF}
        self.headers = {"X-CSRFToken": CSRF, "Authorization": f"Bearer {issue_token(member, 'Limits')}"}

    def send(self, method, path, headers=None, **options):
        with requests.Session() as session:
            session.trust_env = False
            session.cookies.update(self.cookies)
            headers = self.headers | (headers or {})
            return session.request(method, settings.PUBLIC_URL + path, headers=headers, timeout=PATIENCE, **options)

    def post(self, path, data=None, **files):
        return as_read(self.send("POST", path, data=data, files=files))

    def announce(self, path, length):
        """Asks leave to send so much, and sends nothing."""
        with closing(http.client.HTTPConnection("127.0.0.1", settings.PORTS["web"], timeout=PATIENCE)) as connection:
            cookies = "; ".join(map("=".join, self.cookies.items()))
            connection.request(
                "POST", path, None, {"Content-Length": length, "Expect": "100-continue", "Cookie": cookies}
            )
            with connection.sock.makefile("rb") as reply:
                status = int(reply.readline().split()[1])
                return status, "" if status == 100 else reply.read().decode()


def as_read(response):
    """The first status, which is 302 for a form that was taken, and the words of the last page."""
    words = html.unescape(re.sub(r"<[^>]*>", " ", response.text))
    return (response.history or [response])[0].status_code, " ".join(words.split())
