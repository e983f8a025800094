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
_SHORTEST_WORD = 5  # Anything shorter could be a part of a timestamp, or a key's value.

_SECRET_NAME = re.compile(rb"authori[sz]ationkey|passw(?:or)?d|passphrase|secret", re.IGNORECASE)
# Without its last branch, `(?!)`, a possessive group keeps part of a failed repeat before Python 3.11.5.
_TEXT = rb'"(?:[^"\\]++|\\.|(?!))*+"?'
# An object's braces, or a "key" or "value" member. Other strings are matched only to be stepped over.
_MEMBER = re.compile(rb'[{}]|"(key|value)"\s*+:\s*+(' + _TEXT + rb'|[^\s,{}\[\]"]++)|' + _TEXT, re.I | re.DOTALL)
# The same in a frame whose quotes cannot be trusted.
_LOOSE_KEY = re.compile(
    rb"""authorizationkey\W{1,8}(?:readonly\W{1,8}\w{1,5}\W{1,8})?(?:value\W{1,8})?([0-9a-f]{16,})""", re.I
)
# OCPP 2 has a variable's name and its values in objects of their own, and some passwords in members of their own.
_NEWER_MEMBER = re.compile(rb'[{}]|"(\w++)"\s*+:\s*+(' + _TEXT + rb")|" + _TEXT, re.DOTALL)
# Of a platform's frame: its type, id and action, and what else the charger repeats or a rule reads.
_HEAD = re.compile(rb"\s*+\[\s*+(\d)\s*+,\s*+" + _TEXT + rb'(?:\s*+,\s*+"[A-Za-z]++"(?=\s*+,))?', re.DOTALL)
_EVIDENCE = re.compile(
    rb'"(?:idTag|parentIdTag|transactionId)"\s*+:\s*+' + _TEXT + rb'|(?<!\\)"\w++"\s*+:\s*+[-\d.]*+', re.DOTALL
)
_ESCAPE = re.compile(rb"(?:\\[a-z]|\\u\w{4}|%\w\w)\Z")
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
        self._words: dict[bytes, None] = {}
        self._learnt = 0
        for secret in secrets:
            self.add(secret)

    def add(self, secret: bytes | str) -> None:
        secret = secret.encode() if isinstance(secret, str) else secret
        if len(secret) >= SHORTEST_SECRET and secret.strip(b"*"):
            self._spellings.update(dict.fromkeys(spelling.lower() for spelling in _spellings(secret)))

    def add_word(self, word: bytes | str) -> None:
        """Of any length, for `from_platform` alone. The charger may say the same by right, as its serial number."""
        word = word.encode() if isinstance(word, str) else word
        if word.strip(b"*/"):
            self._words.update(dict.fromkeys(spelling.lower() for spelling in _spellings(word)))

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
        self._learn(data, _spans_by_place(data, data.lower(), passwords_only=True))
        return self.incoming(data)

    def from_platform(self, data: bytes) -> bytes:
        """For a platform's frames and close reasons."""
        data = self.outgoing(data)
        lowered = data.lower()
        if not (words := [word for word in self._words if word[:_CUT_SECRET] in lowered]):
            return data
        head = _HEAD.match(data)
        kept = bytearray(len(data))
        is_payload = head is not None and head[1] in b"23"
        for match in filter(None, (head, *(_EVIDENCE.finditer(data) if is_payload else ()))):
            kept[match.start() : match.end()] = b"\1" * len(match[0])
        spans = [
            (start, end)
            for word in words
            if len(word) >= _SHORTEST_WORD or not is_payload
            for start, end in _occurrences(lowered, word)
            if not kept[start] and (len(word) >= _CUT_SECRET or _stands_alone(lowered, start, end))
        ]
        return _filled(data, spans) if spans else data

    def of_newer_ocpp(self, data: bytes) -> bytes:
        """Hides and learns what only OCPP 2 has, ahead of the other methods. Frames of 1.6 are spared its cost."""
        spans = list(_secret_variables(data)) if _SECRET_NAME.search(data) else []
        self._learn(data, spans)
        return _filled(data, spans) if spans else data

    def _learn(self, data: bytes, spans: list[Span]) -> None:
        for start, end in spans:
            if self._learnt < _MAX_LEARNT and data[start:end].lower() not in self._spellings:
                self._learnt += 1
                self.add(data[start:end])
                self.add(unquote_to_bytes(data[start:end]))
                with suppress(ValueError):
                    self.add(bytes.fromhex(data[start:end].decode()))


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


def _stands_alone(lowered: bytes, start: int, end: int) -> bool:
    """It is no part of a longer word."""
    runs_in = start > 0 and lowered[start - 1 : start + 1].isalnum()
    runs_on = end < len(lowered) and lowered[end - 1 : end + 1].isalnum()
    return not runs_on and (not runs_in or bool(_ESCAPE.search(lowered, max(start - 6, 0), start)))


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


def _secret_variables(data: bytes) -> Iterator[Span]:
    """The values within each object whose variable has a secret's name, in any order, however the frame ends."""
    values: list[Span] = []
    firsts: list[int] = []  # Of each open object, where its values begin among them.
    secret: set[int] = set()  # The depths of the open objects that have such a variable.
    for token in _NEWER_MEMBER.finditer(data):
        if token[0] == b"{":
            firsts.append(len(values))
        elif token[0] == b"}" and firsts:
            secret.discard(len(firsts))
            firsts.pop()
        elif token[1]:
            span = (token.start(2) + 1, token.end(2) - token[2].endswith(b'"', 1))
            if _SECRET_NAME.search(token[1]):
                yield span
            elif token[1].lower() in (b"attributevalue", b"actualvalue", b"value"):
                values.append(span)
            elif token[1].lower() == b"name" and len(firsts) > 1 and _SECRET_NAME.search(token[2]):
                secret.add(len(firsts) - 1)
                yield from values[firsts[-2] :]
                del values[firsts[-2] :]
                firsts[-1] = len(values)
            if secret and values[firsts[-1] :]:
                yield values.pop()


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
