"""A campaign's evidence, as `judging.rejudge` reads it."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from certification.files import read_each
from certification.verify.judging import EvidenceFile
from routeb import weeks
from routeb.evidence.folders import folder_files
from routeb.judging.exports import ColumnMapping
from routeb.judging.rejudge import CAMPAIGN_FILE, CONVERSIONS, week_folder
from routeb.models import Rotation, Week


def scored_weeks(rotation: Rotation) -> list[Week]:
    return [week for week in rotation.weeks.all() if week.scores.exists()]


def evidence_files(rotation: Rotation) -> Iterator[EvidenceFile]:
    scored = scored_weeks(rotation)
    campaign = {
        "modules": rotation.modules,
        "weeks": [_described(week) for week in scored],
        "rulings": [row.ruling.dump() for row in rotation.clarifications.all()],
    }
    yield EvidenceFile(CAMPAIGN_FILE, json.dumps(campaign, indent=1, sort_keys=True).encode() + b"\n")
    for week in scored:
        for path, content in folder_files(week, weeks.terms_of(week)):
            yield EvidenceFile(f"{week_folder(week.monday)}/{path}", content)
        for number, conversion in enumerate(_conversions(week), 1):
            content = json.dumps(conversion, ensure_ascii=False).encode() + b"\n"
            yield EvidenceFile(f"{week_folder(week.monday)}/{CONVERSIONS}/{number}.json", content)


def _conversions(week: Week) -> Iterator[dict[str, Any]]:
    """Not the originals, which may hold other weeks, meters and columns."""
    by_mapping = defaultdict(list)
    for file in week.reference_files.filter(withdrawn_at=None).exclude(sources_sha256=""):
        by_mapping[ColumnMapping.load(file.mapping)].append(file)
    for mapping, files in by_mapping.items():
        yield {
            "mapping": mapping.dump(),
            "originals": [{"name": file.name, "sha256": file.sha256} for file in files],
            "columns": mapping.columns,
            "rows": [row for rows in read_each([file.sources_sha256 for file in files]) for row in json.loads(rows)],
        }


def _described(week: Week) -> dict[str, Any]:
    withdrawn = [
        {"name": file.name, "sha256": file.sha256, "reason": file.withdrawn_because}
        for files in (week.reference_files, week.captures)
        for file in files.exclude(withdrawn_at=None)
    ]
    return {
        "monday": week.monday.isoformat(),
        "kind": week.kind,
        "tests": week.tests,
        "fitted": week.fitted,
        "confirmed_by": week.confirmed_by,
        "cut_attested_by": week.cut_attested_by,
        "imported": week.imported,
        "answers": [row.answer.dump() for row in week.answers.all()],
        "withdrawn": withdrawn,
        **({} if week.earlier_modules is None else {"modules": week.earlier_modules}),
    }
