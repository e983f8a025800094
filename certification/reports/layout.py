"""A report as the JSON that report.typ sets. Text reaches the typesetter only as data, so it is never markup."""

from itertools import groupby
from typing import Any

import segno

from certification.reports import blocks, first_page
from certification.reports.checklists import checks_table, results_table
from certification.reports.outline import body
from certification.reports.report import Document, Report
from certification.reports.wording import Wording
from certification.text import _
from certification.verdicts import Verdict

_SCRIPTS = {"en": ("en", None), "zh-hant": ("zh", "tw"), "th": ("th", None)}
_SVG = '<svg xmlns="http://www.w3.org/2000/svg"'
_SCOPE = _(
    "The results hold only for the item tested, as received and with the firmware named. "
    "This report claims no accreditation. Reproduce it only in full."
)


def layout(document: Report | Document, say: Wording) -> dict[str, Any]:
    frame = {
        "script": _SCRIPTS[say.language.code],
        "logo": list(document.logo),
        "page": say(_("Page {page} of {pages}")),
    }
    return frame | (_report(document, say) if isinstance(document, Report) else _document(document, say))


def _document(document: Document, say: Wording) -> dict[str, Any]:
    return {
        "number": say.plain(document.number),
        "lab": say.plain(document.lab),
        "lab_address": say.plain(document.lab_address),
        "heading": say(document.heading),
        "title": say(document.title),
        "blocks": [_block(block, say) for block in document.blocks],
    }


def _report(report: Report, say: Wording) -> dict[str, Any]:
    issue, about = report.issue, report.particulars
    watermark, caution = first_page.watermark(report), first_page.caution(report)
    return {
        "number": issue.claims.number if issue else say.plain(about.order),
        "keywords": issue.claims.as_keywords() if issue else [],
        "lab": say.plain(about.lab),
        "lab_address": say.plain(f"{about.lab_address}\n{about.lab_contact}"),
        "heading": say(first_page.heading(report)),
        "title": say(report.title),
        "watermark": watermark and say(watermark),
        "caution": caution and say(caution),
        "verdict": _verdict(report.verdict, say),
        "conclusion": say(first_page.conclusion(report)),
        "facts": _block(blocks.Facts(first_page.facts(report)), say),
        "reservations": _block(blocks.Facts([*first_page.reservations(report)]), say),
        "notes": [say(note) for note in report.section.first_page],
        "signature": _block(blocks.Facts(first_page.signature(report)), say),
        "scope": say(_SCOPE),
        "link": issue and issue.link,
        "qr": issue and segno.make(issue.link, error="m").svg_inline(border=0, omitsize=True).replace("<svg", _SVG, 1),
        "qr_caption": say(_("Check this report")),
        "end": say(_("End of report")),
        "blocks": [_block(block, say) for block in body(report)],
    }


def _block(block: blocks.Block, say: Wording) -> dict[str, Any]:
    match block:
        case blocks.Heading(text, level):
            return {"kind": "heading", "text": say(text), "level": level}
        case blocks.Paragraph(text):
            return {"kind": "paragraph", "text": say(text)}
        case blocks.Bullets(items):
            return {"kind": "bullets", "items": [say(item) for item in items]}
        case blocks.Facts(rows, wide):
            return {
                "kind": "facts",
                "wide": wide,
                "rows": [[say(label), say("—" if value in (None, "") else value)] for label, value in rows],
            }
        case blocks.Results():
            return _table(results_table(block), say)
        case blocks.Checks():
            return _table(checks_table(block), say)
        case blocks.Table():
            return _table(block, say)
        case blocks.HeatMap():
            return _heat_map(block, say)
        case blocks.Signatures(parties):
            return {"kind": "signatures", "parties": [say(party) for party in parties]}
    raise TypeError(f"not a block: {block!r}")


def _table(table: blocks.Table, say: Wording) -> dict[str, Any]:
    cells = [row for row in table.rows if not isinstance(row, blocks.Band)]
    if any(len(row) != len(table.columns) for row in cells):
        raise ValueError(f"a row does not have the {len(table.columns)} cells that its table has columns")
    return {
        "kind": "table",
        "dense": table.dense,
        "note": table.note and say(table.note),
        "columns": [{"title": say(each.title), "width": each.width, "align": each.align} for each in table.columns],
        "rows": [
            {"band": say(row.text)} if isinstance(row, blocks.Band) else [_cell(cell, say) for cell in row]
            for row in table.rows
        ],
    }


def _cell(cell: Any, say: Wording) -> dict[str, Any]:
    if isinstance(cell, Verdict):
        return _verdict(cell, say)
    if not isinstance(cell, blocks.Cell):
        cell = blocks.Cell([cell])
    lines = [say(line) for line in cell.lines if line not in (None, "")]
    return {"lines": lines, "tone": cell.verdict, "even": cell.even}


def _verdict(verdict: Verdict, say: Wording) -> dict[str, Any]:
    return {"tone": verdict, "word": say(verdict.label)}


def _heat_map(heat: blocks.HeatMap, say: Wording) -> dict[str, Any]:
    colours = [shade.colour for shade in heat.legend]
    return {
        "kind": "heat_map",
        "width": len(heat.columns),
        "columns": [[place, say(label)] for place, label in enumerate(heat.columns) if label],
        "rows": [[say(label)[0], _strip(shades, colours)] for label, shades in heat.rows],
        "legend": [[say(shade.label), shade.colour] for shade in heat.legend],
    }


def _strip(shades: Any, colours: list[str]) -> list[tuple[int, str]]:
    """Runs of one colour, since a shape for each cell would make the file many times larger."""
    return [(len(list(run)), colours[shade]) for shade, run in groupby(shades)]
