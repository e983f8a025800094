"""The auditor's comparison of a bundle's packet counts with the captures that stayed in the portal."""

import numpy as np

from certification.files import DamagedFile, MissingFile, open_stored
from certification.text import Text, _
from certification.verify.judging import Evidence
from routeb.judging.captures.counts import PacketCounts
from routeb.judging.findings import UnusableFile
from routeb.judging.folder.reader import read_bundled_week
from routeb.judging.rejudge import week_folder
from routeb.models import Capture, Rotation, Week
from routeb.records.bundle import scored_weeks
from routeb.scores.captures import count_original


def recount_captures(rotation: Rotation, evidence: Evidence) -> list[Text]:
    differences = []
    for week in scored_weeks(rotation):
        try:
            bundled = {each.sha256: each for each in read_bundled_week(evidence, week_folder(week.monday)).captures}
        except UnusableFile as unusable:
            differences.append(unusable.text)
            continue
        for capture in week.captures.filter(withdrawn_at=None):
            if problem := _difference(capture, week, bundled.pop(capture.sha256, None)):
                differences.append(problem.of(name=capture.name, monday=week.monday))
        missing = _("The portal has no original of the capture {name} in the week of {monday}.")
        differences += [missing.of(name=counts.name, monday=week.monday) for counts in bundled.values()]
    return differences


def _difference(capture: Capture, week: Week, bundled: PacketCounts | None) -> Text | None:
    if bundled is None:
        return _("The bundle lacks the capture {name} of the week of {monday}.")
    try:
        with open_stored(capture.sha256) as file:
            counts = count_original(capture, week, file)
    except DamagedFile:
        return _("The original of the capture {name} in the week of {monday} has been altered.")
    except (UnusableFile, MissingFile):
        return _("The original of the capture {name} in the week of {monday} can no longer be read.")
    if counts.sha256 != bundled.sha256:
        return _("The original of the capture {name} in the week of {monday} has been altered.")
    # The first version of the plan kept the counts alone.
    has_same_times = week.campaign.plan_version == "1" or _times(counts) == _times(bundled)
    if not (np.array_equal(counts.table, bundled.table) and has_same_times):
        return _("Counted again, the capture {name} of the week of {monday} differs from the bundle's counts.")
    return None


def _times(counts: PacketCounts) -> tuple[object, ...]:
    return counts.edges, counts.watched, counts.dropped
