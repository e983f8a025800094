"""Keeps the translation catalogues in step with the source: `python -m portal.catalogues [--check]`.

The compiled .mo files are committed, so that no installation needs gettext. docs/extending.md says more.
"""

import argparse
import ast
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polib
from django.utils.translation.template import templatize

ROOT = Path(__file__).parent.parent
LOCALE = ROOT / "portal" / "locale"
LANGUAGES = ("zh_Hant", "th")
PACKAGES = ("certification", "ocpp_gateway", "portal", "routeb")

# For each marker, what its leading arguments are.
_MARKERS = {
    **dict.fromkeys(("_", "gettext", "gettext_lazy", "gettext_noop"), ("text",)),
    **dict.fromkeys(("ngettext", "ngettext_lazy"), ("text", "plural")),
    **dict.fromkeys(("pgettext", "pgettext_lazy"), ("context", "text")),
    **dict.fromkeys(("npgettext", "npgettext_lazy"), ("context", "text", "plural")),
}
_STRING = r"""u?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_TEMPLATE_CALL = re.compile(rf"\b(?:_|n?p?gettext)\({_STRING}(?:, {_STRING})*")
_PLACEHOLDER = re.compile(r"\{\w+\}|%\(\w+\)\w|%%|</?\w+")


@dataclass(frozen=True, order=True)
class Message:
    text: str
    context: str = ""
    plural: str = ""


def extract(root: Path = ROOT) -> dict[Message, list[str]]:
    """Every marked string, with the files that hold it."""
    found: dict[Message, list[str]] = {}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*")):
        if path.suffix == ".py" or (path.suffix in (".html", ".txt", ".svg") and "templates" in path.parts):
            for message in dict.fromkeys(_messages(path)):
                found.setdefault(message, []).append(path.relative_to(root).as_posix())
    return found


def _messages(path: Path) -> Iterator[Message]:
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        source = "\n".join(f"{call})" for call in _TEMPLATE_CALL.findall(templatize(source, origin=str(path))))
    for node in ast.walk(ast.parse(source, path)):
        if isinstance(node, ast.Call):
            names = _MARKERS.get(getattr(node.func, "id", None) or getattr(node.func, "attr", ""), ())
            texts = [each.value for each in node.args[: len(names)] if isinstance(each, ast.Constant)]
            if names and len(texts) == len(names) and all(texts):
                yield Message(**{name: str(text) for name, text in zip(names, texts, strict=True)})


def catalogue_path(language: str, folder: Path = LOCALE) -> Path:
    return folder / language / "LC_MESSAGES" / "django.po"


def message_of(entry: polib.POEntry) -> Message:
    return Message(entry.msgid, entry.msgctxt or "", entry.msgid_plural)


def merged(path: Path, messages: dict[Message, list[str]]) -> polib.POFile:
    """The catalogue with just these messages, in the order of their files, and the translations that it had."""
    old, new = polib.pofile(str(path)), polib.POFile(wrapwidth=0)
    new.header, new.metadata = old.header, old.metadata
    known = {message_of(entry): entry for entry in old}
    for message, files in messages.items():
        blank = polib.POEntry(msgid=message.text, msgctxt=message.context or None, msgid_plural=message.plural)
        blank.msgstr_plural = {0: ""} if message.plural else {}
        entry = known.get(message, blank)
        entry.occurrences, entry.obsolete = [(file, "") for file in files], False
        new.append(entry)
    return new


def faults(path: Path) -> Iterator[str]:
    """What would show a reader something wrong: a lost placeholder, or a compiled file that is behind."""
    catalogue = polib.pofile(str(path))
    for entry in catalogue.translated_entries():
        original, translation = entry.msgid_plural or entry.msgid, entry.msgstr or entry.msgstr_plural[0]
        if set(_PLACEHOLDER.findall(original)) != set(_PLACEHOLDER.findall(translation)):
            yield f"the placeholders differ: {entry.msgid!r}"
    compiled = path.with_suffix(".mo")
    if not compiled.exists() or compiled.read_bytes() != catalogue.to_binary():
        yield f"{compiled.name} is behind {path.name}"


def untranslated(path: Path, messages: dict[Message, list[str]]) -> list[Message]:
    done = {message_of(entry) for entry in polib.pofile(str(path)).translated_entries()}
    return [message for message in messages if message not in done]


def main() -> int:
    parser = argparse.ArgumentParser(description="Adds new strings to the catalogues, drops unused ones, and compiles.")
    parser.add_argument("--check", action="store_true", help="change nothing; exit 1 if anything is left to do")
    check = parser.parse_args().check
    messages, clean = extract(), True
    for language in LANGUAGES:
        path = catalogue_path(language)
        if not check:
            catalogue = merged(path, messages)
            catalogue.save(str(path))
            catalogue.save_as_mofile(str(path.with_suffix(".mo")))
        wrong, missing = list(faults(path)), untranslated(path, messages)
        print(f"{language}: {len(messages) - len(missing)} of {len(messages)} translated", *wrong, sep="\n  ")
        clean = clean and not wrong and not (check and missing)
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main())
