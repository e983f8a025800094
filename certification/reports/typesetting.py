"""Setting a report as PDF/A, with the bundled fonts alone, so that it looks the same on every machine."""

import json
from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from certification.reports.layout import layout
from certification.reports.report import Document, Report
from certification.reports.wording import Language, Wording

_TEMPLATES = Path(__file__).parent / "typst"
_FONT_PACKAGES = ("fontpkg_noto_sans", "fontpkg_noto_sans_thai", "noto_cjk_sans_otc")


def typeset(document: Report | Document, language: Language) -> bytes:
    template = "report.typ" if isinstance(document, Report) else "document.typ"
    data = layout(document, Wording(language))
    try:
        return _compile(template, data, document.dated)
    except typst.TypstError:
        # PDF/A allows no missing glyph. Such a character is printed as its code point instead.
        characters = sorted(each for each in set(json.dumps(data, ensure_ascii=False)) if not each.isascii())
        missing = frozenset(_without_glyph(characters, document.dated))
        if not missing:
            raise
        return _compile(template, layout(document, Wording(language, missing)), document.dated)


def _without_glyph(characters: list[str], dated: datetime) -> list[str]:
    try:
        _compile("glyphs.typ", characters, dated)
    except typst.TypstError:
        if len(characters) <= 1:
            return characters
        half = len(characters) // 2
        return _without_glyph(characters[:half], dated) + _without_glyph(characters[half:], dated)
    return []


def _compile(template: str, data: Any, dated: datetime) -> bytes:
    inputs = {"data": json.dumps(data)}
    compiler = typst.Compiler(_TEMPLATES / template, root=_TEMPLATES, font_paths=_fonts(), sys_inputs=inputs)
    pdf = compiler.compile(format="pdf", pdf_standards="a-2b", timestamp=int(dated.timestamp()), pdf_tags=False)
    assert isinstance(pdf, bytes)
    return pdf


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=[str(files(name)) for name in _FONT_PACKAGES])
