"""Translatable text that is stored as a code and its values, so that each reader sees it in their own language."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Value: TypeAlias = "str | int | float | bool | Text | list[Any] | None"
Translator: TypeAlias = Callable[[str], str]

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_translate: Translator = str


@dataclass(frozen=True)
class Text:
    """`code` is the gettext message id, with `{name}` placeholders. Values are never translated or expanded."""

    code: str
    values: Mapping[str, Value] = field(default_factory=dict, hash=False)

    def of(self, **values: object) -> "Text":
        """Fills placeholders. A value that JSON cannot hold, such as a Decimal, is kept as its string."""
        return Text(self.code, {**self.values, **{name: _storable(value) for name, value in values.items()}})

    def render(self, translate: Translator | None = None) -> str:
        translate = translate or _translate

        def fill(match: re.Match[str]) -> str:
            return render(self.values[match[1]], translate) if match[1] in self.values else match[0]

        return _PLACEHOLDER.sub(fill, translate(self.code))

    def __str__(self) -> str:
        return self.render()


def _(code: str) -> Text:
    return Text(code)


def render(value: Value, translate: Translator | None = None) -> str:
    if isinstance(value, Text):
        return value.render(translate)
    if isinstance(value, list):
        return ", ".join(render(item, translate) for item in value)
    return "" if value is None else str(value)


def dump(value: Value) -> Any:
    """The JSON form of a value."""
    if isinstance(value, Text):
        return {"code": value.code, "values": {name: dump(item) for name, item in value.values.items()}}
    return [dump(item) for item in value] if isinstance(value, list) else value


def load(stored: Any) -> Value:
    if isinstance(stored, dict):
        return Text(stored["code"], {name: load(item) for name, item in stored["values"].items()})
    return [load(item) for item in stored] if isinstance(stored, list) else stored


def load_text(stored: Any) -> Text:
    text = load(stored)
    if not isinstance(text, Text):
        raise ValueError(f"expected a code and its values, found {stored!r}")
    return text


def use_translator(translate: Translator) -> None:
    """Django installs gettext here at start-up; the offline commands speak English."""
    global _translate
    _translate = translate


def _storable(value: object) -> Value:
    if value is None or isinstance(value, bool | Text):
        return value
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    # Beyond this range a number does not survive canonical JSON; NaN and infinity fail the comparison too.
    if isinstance(value, int | float) and abs(value) < 2**53:
        return value
    # Devices send NUL and lone surrogates, which PostgreSQL and UTF-8 refuse.
    return str(value).encode(errors="backslashreplace").decode().replace("\0", "\\0")
