"""Replaces secrets by filler of the same length, in bytes and in characters, before a frame is journalled."""

import json
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from urllib.parse import quote, unquote_to_bytes

SHORTEST_SECRET = 8  # Anything shorter would be found by chance, and blot out evidence.
_CUT_SECRET = 20  # A secret cut to fit OCPP's shortest string field is still hidden.
_MAX_LEARNT = 64

_SECRET_NAME = re.compile(rb"authori[sz]ationkey|passw(?:or)?d|passphrase|secret", re.IGNORECASE)
# Without its last branch, `(?!)`, a possessive group keeps part of a failed repeat before Python 3.11.5.
_TEXT = rb'"(?:[^"\\]++|\\.|(?!))*+"?'
# An object's braces, or a "key" or "value" member. Other strings are matched only to be stepped over.
_MEMBER = re.compile(rb'[{}]|"(key|value)"\s*+:\s*+(' + _TEXT + rb'|[^\s,{}\[\]"]++)|' + _TEXT, re.I | re.DOTALL)
# The same in a frame whose quotes cannot be trusted.
_LOOSE_KEY = re.compile(
    rb"""authorizationkey\W{1,8}(?:readonly\W{1,8}\w{1,5}\W{1,8})?(?:value\W{1,8})?([0-9a-f]{16,})""", re.I
)
_URL = re.compile(rb':\\?/\\?/((?:[^\s"\\:]++|\\[^"\s]|:(?!\\?/\\?/)|(?!))*+)')
_USER = re.compile(rb"[^/]*(?=@)|[^/:@]*:(?!\d*\\?/)[^@]*(?=@)")
_TOKEN = re.compile(rb"[?&][\w-]{0,30}?(?:token|signature|sig|password|pwd|secret|key|credential)=([^&#]+)", re.I)
_INBOX_PASSWORD = re.compile(rb"/upload\\?/gc[a-z2-9]{10}0([a-z2-9]+)")  # In the path of our own inbox.
_NUMBER = re.compile(rb"-?[\d.]+")
_CHARACTER = re.compile(
    rb"\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|\\u[0-9a-fA-F]{4}|\\[\"\\/bfnrt]"
    rb"|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x20-\x5b\x5d-\x7f]"
)
_ESCAPED_FILLER = {2: rb"\/", 6: rb"\u002a", 12: rb"\ud83d\udd12"}
_FILLER = {1: b"*", 2: "·".encode(), 3: "•".encode(), 4: "🔒".encode()}

Span = tuple[int, int]


class Redactor:
    """For one charger. `secrets` are its keys and the unguessable part of its identity."""

    def __init__(self, secrets: Iterable[bytes | str] = ()) -> None:
        self._spellings: dict[bytes, None] = {}
        self._learnt = 0
        for secret in secrets:
            self.add(secret)

    def add(self, secret: bytes | str) -> None:
        secret = secret.encode() if isinstance(secret, str) else secret
        if len(secret) >= SHORTEST_SECRET and secret.strip(b"*"):
            self._spellings.update(dict.fromkeys(spelling.lower() for spelling in _spellings(secret)))

    def incoming(self, data: bytes) -> bytes:
        """Returns the very same object if it holds no secret."""
        lowered = data.lower()
        spans = _spans_by_place(data, lowered)
        for spelling in self._spellings:
            if spelling[:_CUT_SECRET] in lowered:
                spans += _occurrences(lowered, spelling)
        return _filled(data, spans) if spans else data

    def outgoing(self, data: bytes) -> bytes:
        """For our frames and commands. It also learns the secrets in them, in case the charger echoes one."""
        for start, end in _spans_by_place(data, data.lower(), passwords_only=True):
            if self._learnt < _MAX_LEARNT and data[start:end].lower() not in self._spellings:
                self._learnt += 1
                self.add(data[start:end])
                self.add(unquote_to_bytes(data[start:end]))
                with suppress(ValueError):
                    self.add(bytes.fromhex(data[start:end].decode()))
        return self.incoming(data)


def _spellings(secret: bytes) -> Iterator[bytes]:
    yield from (secret.hex().encode(), b64encode(secret).rstrip(b"="), quote(secret, safe="").encode())
    try:
        text = secret.decode()
    except UnicodeDecodeError:
        yield secret
        text = secret.decode("latin-1")
    escaped = json.dumps(text)[1:-1].encode()
    yield from (text.encode(), escaped, escaped.replace(b"/", rb"\/"))


def _occurrences(lowered: bytes, spelling: bytes) -> Iterator[Span]:
    head = spelling[:_CUT_SECRET]
    start = lowered.find(head)
    while start >= 0:
        length = len(head)
        while length < len(spelling) and lowered[start + length : start + length + 1] == spelling[length : length + 1]:
            length += 1
        yield start, start + length
        start = lowered.find(head, start + length)


def _spans_by_place(data: bytes, lowered: bytes, *, passwords_only: bool = False) -> list[Span]:
    spans: list[Span] = []
    if b"key" in lowered and _SECRET_NAME.search(lowered):
        spans += _secret_values(data)
        spans += (match.span(1) for match in _LOOSE_KEY.finditer(data))
    if b"/upload" in lowered:
        spans += (match.span(1) for match in _INBOX_PASSWORD.finditer(lowered))
    if b"@" in data or b"=" in data:
        for url in _URL.finditer(data):
            if b"@" in url[1] or b"=" in url[1]:
                spans += _url_credentials(data, *url.span(1), passwords_only)
    return spans


def _secret_values(data: bytes) -> Iterator[Span]:
    """The value of each object whose key is a secret's name, in either order, however the frame ends."""
    is_secret = False
    values: list[Span] = []
    for token in _MEMBER.finditer(data + b"}"):
        if token[0] in (b"{", b"}"):
            is_secret, values = False, []
        elif token[1] and token[1].lower() == b"key":
            is_secret = is_secret or bool(_SECRET_NAME.search(token[2]))
        elif token[1] and token[2] not in (b"null", b"true", b"false"):
            start, end = token.span(2)
            quoted = token[2].startswith(b'"')
            values.append((start + 1, end - 1) if quoted else (start, end))
        if is_secret:
            yield from values
            values = []


def _url_credentials(data: bytes, start: int, end: int, passwords_only: bool) -> Iterator[Span]:
    if user := _USER.match(data, start, end):
        colon = data.find(b":", start, user.end())
        if colon >= 0:
            yield colon + 1, user.end()
        if not passwords_only:
            yield start, user.end() if colon < 0 else colon
    yield from (token.span(1) for token in _TOKEN.finditer(data, start, end))


def _filled(data: bytes, spans: list[Span]) -> bytes:
    result = bytearray(data)
    for start, end in spans:
        secret = data[start:end]
        is_number = _NUMBER.fullmatch(secret) and data[max(start - 8, 0) : start].rstrip().endswith(b'":')
        # A number stays one, and each character keeps its width, so that filler neither makes nor hides a fault.
        result[start:end] = re.sub(rb"\d", b"1", secret) if is_number else _CHARACTER.sub(_filler, secret)
    return bytes(result)


def _filler(character: re.Match[bytes]) -> bytes:
    return (_ESCAPED_FILLER if character[0].startswith(b"\\") else _FILLER)[len(character[0])]
