"""Reads a week folder into the inputs of scoring."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from certification.console import printable
from certification.text import Text, _
from routeb.judging.captures.counts import REPLIES, SECOND, SENT, SLIDING, PacketCounts, read_count_pairs, tabulate
from routeb.judging.captures.reader import LARGEST_COUNTS_FILE, read_capture
from routeb.judging.findings import UnusableFile
from routeb.judging.folder import arrivals, week_json
from routeb.judging.folder.arrivals import Arrival, read_arrivals
from routeb.judging.folder.files import read_file, refusing
from routeb.judging.folder.sources import InBundle, OnDisk, Opener, Source
from routeb.judging.reference import LARGEST_REFERENCE, Reference, failed_read_notes, read_reference
from routeb.judging.rows.reader import LARGEST_FILE, read_uploads
from routeb.judging.rows.stamps import EPOCH
from routeb.judging.terms import WeekTerms
from routeb.judging.week import Upload, WeekEvidence, is_litter

REFERENCE_FILES = ("reference.csv", "reference.xlsx")
DETAILS = {REPLIES: "capture-details/replies", SLIDING: "capture-details/sliding"}
LARGEST_TERMS = 4 * 2**20
LARGEST_LIST = 64 * 2**20

Track = Callable[[Sequence[Any], str], Iterable[Any]]


@dataclass(frozen=True, eq=False)
class WeekFolder:
    path: Path
    week: WeekEvidence
    notes: tuple[Text, ...]  # What the reader of the score should know about how the folder was read.

    def content_of(self, upload: Upload) -> bytes:
        return read_file(f"{self.path}/uploads/{upload.path}", LARGEST_FILE)


def read_week(
    folder: Path, track: Track = lambda items, _what: items, open_capture: Opener = lambda path: path.open("rb")
) -> WeekFolder:
    """Raises UnusableFile for a folder that cannot be scored. `track` and `open_capture` may show progress."""
    notes: list[Text] = []
    week = _week(OnDisk(folder, open_capture), track, notes)
    return WeekFolder(folder, week, tuple(notes))


def read_bundled_week(evidence: Mapping[str, bytes], folder: str) -> WeekEvidence:
    return _week(InBundle(folder, evidence), lambda items, _what: items, [])


def _week(source: Source, track: Track, notes: list[Text]) -> WeekEvidence:
    if not source.has(week_json.FILE):
        raise UnusableFile(str(source.folder), _("This is not a week folder: it has no week.json."))
    stored = week_json.parse_json(_whole(source, week_json.FILE, LARGEST_TERMS))
    terms = week_json.read_terms(stored, notes)
    if terms.outage and not terms.is_time_for_the_cut(terms.outage.off):
        notes.append(_("The power cut does not begin on Friday from 13:00 to 15:00. It is judged as it is recorded."))
    reference = _reference(source, terms, notes)
    listed = _arrivals(source, terms, notes)
    contents = (source.read(f"uploads/{arrival.path}", LARGEST_FILE) for arrival in track(listed, "uploads"))
    parsed = zip(read_uploads(contents, terms.zone), listed, strict=True)
    uploads = [Upload(path, time, readings, name) for readings, (path, time, name) in parsed]
    names = [name for name in source.names_in("captures") if not is_litter(name)]
    captures = [_capture(source, name, terms, stored.get("captures")) for name in names]
    for capture in captures:
        notes += [_("{file}: {cause}").of(file=printable(capture.name), cause=note) for note in capture.notes]
    return WeekEvidence(terms, uploads, reference, captures)


def _whole(source: Source, name: str, limit: int) -> bytes:
    data = source.read(name, limit)
    if len(data) > limit:
        raise UnusableFile(name, _("The file is larger than {limit} MiB.").of(limit=limit // 2**20))
    return data


def _arrivals(source: Source, terms: WeekTerms, notes: list[Text]) -> list[Arrival]:
    present = source.names_in("uploads")
    if source.has(arrivals.FILE):
        return read_arrivals(_whole(source, arrivals.FILE, LARGEST_LIST), terms.zone, present)
    notes.append(_("There is no arrivals.csv, so the files' modification times stand for their arrivals."))
    changed = {path: source.changed_ns(f"uploads/{path}") for path in present if not is_litter(path)}
    return [Arrival(path, EPOCH + timedelta(microseconds=time // 1000)) for path, time in changed.items()]


def _reference(source: Source, terms: WeekTerms, notes: list[Text]) -> Reference:
    names = [name for name in REFERENCE_FILES if source.has(name)]
    files = [(name, read_reference(_whole(source, name, LARGEST_REFERENCE), name, terms.zone)) for name in names]
    reference = Reference.of(files, terms.meters)
    for name, readings in files:
        if rules := sorted({finding.rule for finding in readings.findings if not finding.unreadable}):
            notes.append(
                _("{file} is not in the prescribed format ({rules}), and was read.").of(file=name, rules=rules)
            )
        notes += failed_read_notes(name, readings)
    notes += reference.coverage_notes(terms.meters)
    return reference


def _capture(source: Source, name: str, terms: WeekTerms, origins: Any) -> PacketCounts:
    with refusing(f"captures/{name}"), source.open(f"captures/{name}") as file:
        counts = read_capture(file, f"captures/{name}", terms.han_client, terms.zone, terms.inbox)
    if not isinstance(origins, dict) or name not in origins:
        return counts
    # An export: these counts stand for a capture that stayed in the portal.
    columns = {SENT: counts.table[[SECOND, SENT]]}
    for row, place in DETAILS.items():
        if source.has(path := f"{place}/{name}"):
            columns[row] = read_count_pairs(_whole(source, path, LARGEST_COUNTS_FILE), path, terms.zone)
    try:
        counts = counts.described_as(origins[name])
    except (KeyError, TypeError, AttributeError, ValueError):
        raise UnusableFile(
            week_json.FILE, _("The entry for {file} under captures is damaged.").of(file=printable(name))
        ) from None
    return replace(counts, table=tabulate(columns), knows_replies=REPLIES in columns, knows_sliding=SLIDING in columns)
