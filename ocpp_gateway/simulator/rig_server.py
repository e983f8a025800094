"""Serves the rig API over HTTP, on the loopback interface alone."""

import json
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer
from socketserver import TCPServer, ThreadingMixIn
from typing import Any, TypeAlias
from urllib.parse import parse_qsl

from ocpp_gateway.simulator.rig import RigRefusal, RigReply

Serve: TypeAlias = Callable[[str, str, dict[str, Any]], RigReply]

_LARGEST_BODY = 256 * 1024


class RigServer(ThreadingMixIn, HTTPServer):
    daemon_threads = True

    def __init__(self, port: int, serve: Serve) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.serve = serve

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer would also look up the host's name, which is slow without DNS.

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_address[1]}"


class _Handler(BaseHTTPRequestHandler):
    server: RigServer
    timeout = 10

    def do_GET(self) -> None:
        path, _mark, query = self.path.partition("?")
        try:
            fields = dict(parse_qsl(query)) | self._body()
            # A web page in the user's browser can reach loopback too, and set_url would hand it the password.
            if "Origin" in self.headers:
                raise RigRefusal("requests from web pages are not served", HTTPStatus.FORBIDDEN)
            reply = self.server.serve(self.command, path, fields)
        except RigRefusal as refusal:
            reply = refusal.reply
        body = json.dumps(reply.body).encode()
        self.send_response(reply.status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def _body(self) -> dict[str, Any]:
        try:
            length = int(self.headers.get("Content-Length", 0))
            if not 0 <= length <= _LARGEST_BODY:
                raise RigRefusal(f"the body is over {_LARGEST_BODY} bytes", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            fields = json.loads(self.rfile.read(length)) if length else {}
        except (ValueError, RecursionError):
            raise RigRefusal("the body is not JSON") from None
        if not isinstance(fields, dict):
            raise RigRefusal("the body is not a JSON object")
        return fields

    def log_message(self, format: str, *arguments: Any) -> None:
        pass
