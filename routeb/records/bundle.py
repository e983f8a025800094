"""A campaign's evidence, as `judging.rejudge` reads it, and the auditor's ways back from it to the originals."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from certification.checks import Check, Outcome
from certification.files import MissingFile, open_stored
from certification.text import Text, _
from certification.verify.judging import Evidence, EvidenceFile
from routeb import weeks
from routeb.inputs import folder_files
from routeb.judging.findings import Refusal
from routeb.judging.folder.reader import read_bundled_week
from routeb.judging.rejudge import CAMPAIGN_FILE, week_folder
from routeb.models import Capture, Rotation, Week
from routeb.presenting import ItemPages
from routeb.services.counting import count_original
from routeb.standing import tally_of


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
    }


def page_of(rotation: Rotation, outcome: Outcome, check: Check | None) -> str:
    """Takes an outcome of the campaign, or a week's own result."""
    all_weeks = list(rotation.weeks.all())
    if week := next((week for week in all_weeks if outcome.id.endswith(week.monday.isoformat())), None):
        return week.path_to(check.id.partition("module:")[2] if check else "")
    items = (
        item for item in tally_of(rotation).items if check and (item.test, item.check_id) == (outcome.id, check.id)
    )
    item = next(items, None)
    return (item and ItemPages(all_weeks).of(item)) or rotation.get_absolute_url()


def recount_captures(rotation: Rotation, evidence: Evidence) -> list[Text]:
    differences = []
    for week in scored_weeks(rotation):
        try:
            bundled = {each.sha256: each for each in read_bundled_week(evidence, week_folder(week.monday)).captures}
        except Refusal as refusal:
            differences.append(refusal.text)
            continue
        for capture in week.captures.filter(withdrawn_at=None):
            if problem := _difference(capture, week, bundled.pop(capture.sha256, None)):
                differences.append(problem.of(name=capture.name, monday=week.monday))
        missing = _("The portal has no original of the capture {name} in the week of {monday}.")
        differences += [missing.of(name=counts.name, monday=week.monday) for counts in bundled.values()]
    return differences


def _difference(capture: Capture, week: Week, bundled: Any) -> Text | None:
    if bundled is None:
        return _("The bundle lacks the capture {name} of the week of {monday}.")
    try:
        with open_stored(capture.sha256) as file:
            counts = count_original(capture, week, file)
    except (Refusal, MissingFile):
        return _("The original of the capture {name} in the week of {monday} can no longer be read.")
    if counts.sha256 != bundled.sha256:
        return _("The original of the capture {name} in the week of {monday} has been altered.")
    if not np.array_equal(counts.table, bundled.table):
        return _("Counted again, the capture {name} of the week of {monday} differs from the bundle's counts.")
    return None
