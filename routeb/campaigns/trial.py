"""The trial during installation. Its rows come before the first window, and so are never scored."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from certification.audit import audit
from certification.models import Member
from certification.refusal import Refused
from certification.services.campaigns import take_part
from certification.text import _
from routeb import weeks
from routeb.judging import trial
from routeb.models import Rotation, Week
from routeb.scores.inputs import load_uploads


@transaction.atomic
def add_trial_reading(
    rotation: Rotation, *, actor: Member, meter: str, read_at: datetime, registers: Sequence[Decimal]
) -> None:
    take_part(rotation.campaign, actor)
    first = rotation.weeks.first()
    if first is None or meter not in {each.id for each in rotation.bench.meters}:
        raise Refused(_("These meters are not on this campaign's bench: {meters}.").of(meters=meter))
    # The vendor sees these readings, so none may come from inside the window.
    if not first.at(0, 0) <= read_at < first.start or read_at > timezone.now():
        raise Refused(
            _("A trial reading is taken on the morning of {monday}, before 12:00, and entered afterwards.").of(
                monday=first.monday
            )
        )
    spelled = [f"{value:f}" for value in registers]
    rotation.trial_readings.create(meter=meter, read_at=read_at, registers=spelled, added_by=str(actor))
    audit(rotation.order, "routeb.trial_reading", actor=actor, meter=meter)


def run_trial(first: Week, since: datetime) -> trial.Trial:
    """Files from before `since` are left out, so that a mended client is judged afresh."""
    rotation, terms = first.rotation, weeks.terms_of(first)
    bench = rotation.bench.meters
    terms = replace(terms, meters=tuple(m.id for m in bench), tolerances={m.id: Decimal(m.tolerance) for m in bench})
    stored = rotation.box.uploads.filter(complete=True, received_at__gte=since, received_at__lt=first.start)
    entered = rotation.trial_readings.filter(read_at__gte=first.at(0, 0), read_at__lt=first.start)
    latest = {row.meter: trial.TrialReading(row.meter, row.read_at, *map(Decimal, row.registers)) for row in entered}
    return trial.run_trial(terms, load_uploads(rotation, stored, timezone.now()), list(latest.values()))
