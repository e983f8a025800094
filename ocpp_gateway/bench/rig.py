"""The client of the EV rig's HTTP API."""

import json
from collections.abc import Mapping
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import urlencode, urlsplit

from ocpp_gateway.bench.link import RigReply

SET_STATE, STATUS, ACTION, DISPLAY = "/api/set_state", "/api/status", "/api/action", "/api/display"
LONGEST_REPLY = 16_384
_NO_SUCH_CONNECTOR = 99


class Rig:
    """Speaks to the given address alone: it uses no proxy, and follows no redirect."""

    def __init__(self, url: str, timeout: float = 10) -> None:
        """Raises ValueError for anything but an http or https address."""
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("a rig's address looks like http://HOST:PORT")
        self._kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
        self._host, self._port, self._prefix = parts.hostname, parts.port, parts.path.rstrip("/")
        self._address, self._timeout = parts.netloc.rpartition("@")[2], timeout
        self._connectors = {1}  # Those that it has shown to have.

    def request(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        try:
            if not self._has(fields.get("connector", 1)):
                return RigReply("unsupported")
            status, content = self._exchange(method, path, fields)
        except (OSError, HTTPException, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            return RigReply("failed", cause=f"{self._address}: {cause}")
        if status == HTTPStatus.NOT_FOUND:
            return RigReply("unsupported")
        if not 200 <= status < 300:
            return RigReply("failed", cause=f"HTTP {status}")
        if method != "GET":
            return RigReply("done")  # The reply may echo a URL with its secret, and says nothing that we need.
        if len(content) > LONGEST_REPLY:
            return RigReply("failed", cause=f"the reply is longer than {LONGEST_REPLY} bytes")
        body = _object(content)
        return RigReply("failed", cause="the reply is not a JSON object") if body is None else RigReply("done", body)

    def _has(self, connector: int) -> bool:
        """A rig with one socket ignores `connector`, and would agree to move that socket's cable for any.

        So it must name the connector in its status, or show that it reads the field by refusing one that nobody has.
        """
        if connector not in self._connectors:
            status, content = self._exchange("GET", STATUS, {"connector": connector})
            if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
                raise HTTPException(f"HTTP {status}")
            if status != HTTPStatus.OK:
                return False
            named = (_object(content) or {}).get("connector")
            if named is None and self._exchange("GET", STATUS, {"connector": _NO_SUCH_CONNECTOR})[0] >= 400:
                named = connector
            if str(named) == str(connector):
                self._connectors.add(connector)
        return connector in self._connectors

    def _exchange(self, method: str, path: str, fields: Mapping[str, Any]) -> tuple[int, bytes]:
        # WallboxTester's own hardware knows no `connector`, and 1 is the default.
        sent = {name: value for name, value in fields.items() if (name, value) != ("connector", 1)}
        with closing(self._kind(self._host, self._port, timeout=self._timeout)) as connection:
            if method == "GET":
                connection.request(method, self._prefix + path + (f"?{urlencode(sent)}" if sent else ""))
            else:
                connection.request(method, self._prefix + path, json.dumps(sent), {"Content-Type": "application/json"})
            response = connection.getresponse()
            return response.status, response.read(LONGEST_REPLY + 1)


def _object(content: bytes) -> dict[str, Any] | None:
    try:
        body = json.loads(content, parse_constant=str)
    except (ValueError, RecursionError):
        return None
    return body if isinstance(body, dict) else None
