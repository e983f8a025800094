"""Values as the typesetter takes them: in English, beside the second language, and safe to print."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from certification.text import Translator, Value, render

# A device may send a megabyte where a word is due. The bundle holds all of it.
LENGTH_LIMIT = 4000
_JOINERS = "\u200b\u200c\u200d"  # Thai is typed with the first of these between words.


@dataclass(frozen=True)
class Language:
    code: str = "en"  # The second language, or "en" for none.
    english: Translator = str
    second: Translator = str


@dataclass(frozen=True)
class Wording:
    language: Language
    without_glyph: Collection[str] = frozenset()

    def __call__(self, value: Value) -> list[str]:
        """The English, and then the second language where that reads differently."""
        translators = [self.language.english, *([self.language.second] if self.language.code != "en" else [])]
        return list(dict.fromkeys(self.plain(_rendered(value, translate)) for translate in translators))

    def plain(self, text: str) -> str:
        if len(text) > LENGTH_LIMIT:
            text = f"{text[:LENGTH_LIMIT]}… (+{len(text) - LENGTH_LIMIT})"
        text = text.strip()
        if text.isascii() and text.isprintable():
            return text
        lines = unicodedata.normalize("NFC", text).replace("\t", " ").splitlines()
        return "\n".join("".join(map(self._shown, line)) for line in lines if line.strip())

    def _shown(self, character: str) -> str:
        if character in self.without_glyph or _is_invisible(character):
            return f"[U+{ord(character):04X}]"
        return character


def _rendered(value: Value, translate: Translator) -> str:
    """A check that was made twice has a list of values, which would run together if they hold commas themselves."""
    parts = [render(item, translate) for item in (value if isinstance(value, list) else [value])]
    return ("; " if any("," in part for part in parts) else ", ").join(parts)


@cache
def _is_invisible(character: str) -> bool:
    """Such a character could reorder or hide the text around it, and PDF/A forbids several."""
    return unicodedata.category(character).startswith("C") and character not in _JOINERS
