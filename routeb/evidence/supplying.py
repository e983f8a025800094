"""What staff supply for a week: reference readings, captures, the power cut and exclusions."""

from collections.abc import Sequence
from datetime import datetime
from typing import IO

from django.utils import timezone

from certification.access import require_role
from certification.audit import audit
from certification.background import enqueue_on_commit
from certification.files import require_content, store
from certification.models import TESTERS, Member
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.text import _
from routeb import tasks, weeks
from routeb.evidence.changes import changing, note_change
from routeb.judging.terms import CUT_TEST
from routeb.models import Capture, Exclusion, ReferenceFile, Week


def add_reference(week: Week, name: str, content: bytes, *, actor: Member) -> ReferenceFile:
    from routeb.judging.findings import UnusableFile
    from routeb.scores import references

    require_role(actor, week.order, *TESTERS)
    try:
        read = references.read_any(content, name, references.mappings_of(week.order.lab), week.rotation.zone)
        kept = references.in_week(read.readings, week)
        form = references.stored_form(name, read, kept, week)
        if not form["rows"]:
            raise UnusableFile(name, _("No row is for one of this week's meters, and stamped in this week."))
        original = store(content)
        references.read_references_again(week)
        with changing(week, actor):
            references.read_references_again(week)  # Only if a file was withdrawn just now.
            _refuse_repeat(week.reference_files.filter(withdrawn_at=None, sha256=original.sha256).first())
            references.require_agreement(week, [*references.reference_files(week), (name, read.readings.take(kept))])
            file = week.reference_files.create(name=name, sha256=original.sha256, added_by=str(actor), **form)
            note_change(week, "routeb.reference_added", actor=actor, name=name, rows=file.rows)
    except UnusableFile as unusable:
        raise Refused(unusable.text) from None
    return file


def add_capture(week: Week, name: str, content: IO[bytes], *, actor: Member) -> Capture:
    """The file is only copied here. A worker counts it."""
    require_role(actor, week.order, *TESTERS)
    require_content(name, content)
    stored = store(content)
    with changing(week, actor):
        _refuse_repeat(week.captures.filter(withdrawn_at=None, sha256=stored.sha256).first())
        capture = week.captures.create(name=name, sha256=stored.sha256, size=stored.size, added_by=str(actor))
        note_change(week, "routeb.capture_added", actor=actor, name=name, sha256=stored.sha256)
        enqueue_on_commit(tasks.count_capture, str(capture.pk))
    return capture


def record_power_cut(week: Week, *, actor: Member, off: datetime, on: datetime, reason: str = "") -> None:
    """The actor attests that the meters worked beforehand, and that nobody helped the modules to rejoin."""
    with changing(week, actor):
        if CUT_TEST not in week.tests:
            raise Refused(_("This week has no power-cut test."))
        if not weeks.terms_of(week).is_time_for_the_cut(off):
            raise Refused(_("The cut must begin from 13:00 to 15:00 on Friday {day}.").of(day=week.friday))
        if not off < on <= week.at(4, 22):
            raise Refused(_("The power must return after the cut, and by 22:00."))
        if on > timezone.now():
            raise Refused(_("That time is still to come."))
        if week.power_on:
            require_reason(reason)
            audit(week.order, "routeb.power_cut_corrected", actor=actor, monday=week.monday, reason=reason)
        week.power_off, week.power_on, week.cut_attested_by = off, on, str(actor)
        week.save(update_fields=["power_off", "power_on", "cut_attested_by"])
        note_change(week, "routeb.power_cut", actor=actor, off=weeks.lab_time(week, off), on=weeks.lab_time(week, on))


def add_exclusion(
    week: Week, *, actor: Member, start: datetime, end: datetime, reason: str, meters: Sequence[str] = ()
) -> Exclusion:
    with changing(week, actor):
        require_reason(reason)
        if end <= start:
            raise Refused(_("The period must end after it begins."))
        if end <= week.start or start >= week.at(5, 0) or start < week.at(0, 0) or end > week.at(7, 9):
            raise Refused(_("The period must lie in the week of {monday}, and touch its tests.").of(monday=week.monday))
        if unknown := sorted(set(meters) - {fitting.meter.id for fitting in week.fittings}):
            raise Refused(_("These meters are not scored in this week: {meters}.").of(meters=unknown))
        exclusion = week.exclusions.create(start=start, end=end, reason=reason, meters=[*meters], added_by=str(actor))
        period = {
            "start": weeks.lab_time(week, start),
            "end": weeks.lab_time(week, end),
            "meters": meters or _("the whole bench"),
        }
        note_change(week, "routeb.excluded", actor=actor, reason=reason, **period)
    return exclusion


def withdraw(item: ReferenceFile | Capture | Exclusion, *, actor: Member, reason: str) -> None:
    week = item.week
    with changing(week, actor):
        require_reason(reason)
        standing = type(item).objects.filter(pk=item.pk, withdrawn_at=None)
        if not standing.update(withdrawn_at=timezone.now(), withdrawn_because=reason):
            raise Refused(_("It is withdrawn already."))
        if isinstance(item, Exclusion):
            note_change(
                week, "routeb.exclusion_withdrawn", actor=actor, start=weeks.lab_time(week, item.start), reason=reason
            )
        else:
            if isinstance(item, ReferenceFile):
                _read_deliveries_again(week)
            note_change(week, "routeb.file_withdrawn", actor=actor, name=item.name, reason=reason)


def withdraw_misread(week: Week, files: Sequence[ReferenceFile], *, actor: Member, reason: str) -> None:
    with changing(week, actor):
        misread = week.reference_files.filter(pk__in=[file.pk for file in files])
        misread.update(withdrawn_at=timezone.now(), withdrawn_because=reason, was_misread=True)
        _read_deliveries_again(week)
        note_change(week, "routeb.mapping_replaced", actor=actor, count=len(files), reason=reason)


def _read_deliveries_again(week: Week) -> None:
    """Each holds only the rows that no earlier file had."""
    week.reference_files.exclude(upload=None).update(reader="")


def _refuse_repeat(earlier: ReferenceFile | Capture | None) -> None:
    if earlier:
        raise Refused(_("This week has that file already, as {name}.").of(name=earlier.name))
