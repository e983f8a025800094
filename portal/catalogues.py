"""Keeps the translation catalogues in step with the source: `python -m portal.catalogues [--check]`.

The compiled .mo files are committed, so that no installation needs Babel or gettext. docs/extending.md says more.
"""

import argparse
import ast
import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from babel.messages import Catalog, mofile, pofile
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir, extract_python
from django.utils.translation.template import templatize

from ocpp_gateway.plans.registry import PLANS

ROOT = Path(__file__).parent.parent
LOCALE = ROOT / "portal" / "locale"
LANGUAGES = ("zh_Hant", "th")
PACKAGES = ("certification", "ocpp_gateway", "portal", "routeb")

_MARKERS = {f"{name}{kind}": each for name, each in DEFAULT_KEYWORDS.items() for kind in ("", "_lazy", "_noop")}
_PLACEHOLDER = re.compile(r"\{\w+\}|%\(\w+\)\w|%%|</?\w+")


def extract() -> Catalog:
    """Every marked string, and each built-in case's procedure, which is a docstring and so cannot be marked."""
    found = marked(ROOT)
    for plan in PLANS.values():
        for case in plan.cases.values():
            found.add(case.proves, locations=[(case.procedure.__module__.replace(".", "/") + ".py", 0)])
    return found


def marked(root: Path) -> Catalog:
    """Every marked string, with the files that hold it."""
    found = Catalog()
    readers: list[Any] = [("**.py", _extract_source), ("**/templates/**", _extract_template)]
    for package in PACKAGES:
        for file, _line, text, _comments, context in extract_from_dir(root / package, readers, keywords=_MARKERS):
            found.add(text, locations=[(f"{package}/{file}", 0)], context=context)
    return found


def _extract_source(file: Any, *arguments: Any, **options: Any) -> Any:
    """Before Python 3.12, Babel does not look inside an f-string, so its expressions are repeated at the end."""
    source = file.read().decode()
    inside = [ast.unparse(node.value) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FormattedValue)]
    return extract_python(io.BytesIO("\n".join([source, *inside]).encode()), *arguments, **options)


def _extract_template(file: Any, *arguments: Any, **options: Any) -> Any:
    """Django writes a template's strings as Python calls, but at any indentation."""
    calls = re.sub(r"(?m)^\s+", "", templatize(file.read().decode()))
    return extract_python(io.BytesIO(calls.encode()), *arguments, **options)


def catalogue_path(language: str, folder: Path = LOCALE) -> Path:
    return folder / language / "LC_MESSAGES" / "django.po"


def read(path: Path) -> Catalog:
    return pofile.read_po(io.BytesIO(path.read_bytes()), abort_invalid=True)


def write(path: Path, catalogue: Catalog) -> None:
    with path.open("wb") as source, path.with_suffix(".mo").open("wb") as compiled:
        pofile.write_po(source, catalogue, width=0, ignore_obsolete=True, include_lineno=False)
        mofile.write_mo(compiled, catalogue)


def problems(path: Path) -> Iterator[str]:
    """What would show a reader something wrong: a lost placeholder, or a compiled file that is behind."""
    translations, compiled = _translations(read(path)), path.with_suffix(".mo")
    for (_context, original), translation in translations.items():
        if set(_PLACEHOLDER.findall(original)) != set(_PLACEHOLDER.findall(translation)):
            yield f"the placeholders differ: {original!r}"
    if not compiled.exists() or _translations(mofile.read_mo(io.BytesIO(compiled.read_bytes()))) != translations:
        yield f"{compiled.name} is behind {path.name}"


def untranslated(path: Path, messages: Catalog) -> list[str]:
    done = _translations(read(path))
    return [_last(each.id) for each in messages if each.id and (each.context, _last(each.id)) not in done]


def _translations(catalogue: Catalog) -> dict[tuple[str | None, str], str]:
    """By context and original. Both languages have one form, which translates the plural."""
    done = [each for each in catalogue if each.id and _last(each.string) and not each.fuzzy]
    return {(each.context, _last(each.id)): _last(each.string) for each in done}


def _last(forms: Any) -> str:
    return forms if isinstance(forms, str) else forms[-1]


def main() -> int:
    parser = argparse.ArgumentParser(description="Adds new strings to the catalogues, drops unused ones, and compiles.")
    parser.add_argument("--check", action="store_true", help="change nothing; exit 1 if anything is left to do")
    check = parser.parse_args().check
    messages, clean = extract(), True
    for language in LANGUAGES:
        path = catalogue_path(language)
        if not check:
            catalogue = read(path)
            catalogue.update(messages, no_fuzzy_matching=True, update_creation_date=False)
            write(path, catalogue)
        wrong, missing = list(problems(path)), untranslated(path, messages)
        print(f"{language}: {len(messages) - len(missing)} of {len(messages)} translated", *wrong, sep="\n  ")
        clean = clean and not wrong and not (check and missing)
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main())
