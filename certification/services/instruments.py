"""The register of a lab's instruments, their calibration, and the note of each use."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import IO, Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.files import require_size, store
from certification.models import (
    TESTERS,
    Bay,
    Campaign,
    Instrument,
    InstrumentKind,
    InstrumentUse,
    Member,
    Organisation,
    Role,
)
from certification.notifications import notify, prepare_links
from certification.refusal import Refused
from certification.schemes import all_schemes, scheme_for
from certification.services.applications import DOCUMENT_LIMIT_MIB
from certification.services.bays import bays_of
from certification.services.status import require_reason
from certification.text import Text, Value, _, dump

NOTICE = timedelta(days=30)
REMINDER_GAP = timedelta(days=14)
LONGEST_LEAVE = timedelta(days=90)
_NOT_EDITED = ("fault", "allowed_until", "allowed_by", "allowed_because", "reminded_on")
IN_USE = Q(bay__isnull=False) | ~Q(bench="")


def instruments_of(lab: Organisation) -> QuerySet[Instrument]:
    return Instrument.objects.filter(lab=lab).select_related("bay", "lab")


def places_of(lab: Organisation) -> dict[str, tuple[Value, Bay | str]]:
    """Where an instrument can stand, by an id: the name, and the bay or the plan whose bench it is."""
    benches = {each.plan: (each.bench_name, each.plan) for each in all_schemes() if each.bench_name}
    return {**{str(bay.pk): (bay.name, bay) for bay in bays_of(lab)}, **benches}


def place_of(instrument: Instrument) -> Value:
    if instrument.bay:
        return instrument.bay.name
    return scheme_for(instrument.bench).bench_name if instrument.bench else _("Not in use")


def save_instrument(instrument: Instrument, *, actor: Member, name: str = "", file: IO[bytes] | None = None) -> None:
    """`file` is a new certificate. A later due date needs one, or a lapse could simply be typed away."""
    require_role(actor, instrument.lab, *TESTERS)
    if file:
        require_size(name, file, DOCUMENT_LIMIT_MIB)
        instrument.certificate_name, instrument.certificate_sha256 = name, store(file).sha256
    with transaction.atomic():
        lock_lab(instrument.lab)
        others = instruments_of(instrument.lab).exclude(pk=instrument.pk)
        if others.filter(kind=instrument.kind, serial__iexact=instrument.serial).exists():
            raise Refused(_("An instrument of this kind with this serial number is registered already."))
        before = instruments_of(instrument.lab).filter(pk=instrument.pk).first()
        for kept in _NOT_EDITED if before else ():  # The form may be older than these.
            setattr(instrument, kept, getattr(before, kept))
        is_meter = instrument.bench and instrument.kind == InstrumentKind.BENCH_METER
        if is_meter and instrument.serial not in scheme_for(instrument.bench).meters_on_bench(instrument.lab):
            raise Refused(_("That bench has no meter with this id."))
        if before and before.due_on != instrument.due_on:
            is_longer = before.due_on and (instrument.due_on or date.max) > before.due_on
            if is_longer and before.certificate_sha256 == instrument.certificate_sha256 and not actor.is_manager:
                raise Refused(_("A later due date needs the new certificate, or a manager."))
            instrument.allowed_until = instrument.reminded_on = None
        instrument.save()
        facts: dict[str, Any] = {"date": instrument.due_on or "—", "name": instrument.certificate_name or "—"}
        facts |= {"sha256": instrument.certificate_sha256} if file else {}  # This keeps each certificate in the store.
        audit(
            instrument.lab, "instrument.saved", actor=actor, instrument=instrument, place=place_of(instrument), **facts
        )


@transaction.atomic
def allow_lapsed(instrument: Instrument, *, actor: Member, until: date, reason: str) -> None:
    require_role(actor, instrument.lab, Role.MANAGER)
    require_reason(reason)
    today = instrument.lab.today
    if not (instrument.has_lapsed(until) and today <= until <= today + LONGEST_LEAVE):
        raise Refused(_("Choose a day after its due date, within the next {days} days.").of(days=LONGEST_LEAVE.days))
    instrument.allowed_until, instrument.allowed_by, instrument.allowed_because = until, str(actor), reason
    instrument.save(update_fields=["allowed_until", "allowed_by", "allowed_because"])
    audit(instrument.lab, "instrument.allowed", actor=actor, instrument=instrument, date=until, reason=reason)


@transaction.atomic
def report_fault(instrument: Instrument, *, actor: Member, reason: str) -> None:
    require_role(actor, instrument.lab, *TESTERS)
    require_reason(reason)
    instrument.fault = reason
    instrument.save(update_fields=["fault"])
    audit(instrument.lab, "instrument.faulty", actor=actor, instrument=instrument, reason=reason)
    subject = _("{instrument} was found faulty").of(instrument=instrument)
    advice = _("Its page lists every work order and report that used it.")
    notify(instrument.lab, subject, reason, advice, path=instrument.get_absolute_url(), roles=[Role.MANAGER])


@transaction.atomic
def clear_fault(instrument: Instrument, *, actor: Member, reason: str) -> None:
    require_role(actor, instrument.lab, *TESTERS)
    require_reason(reason)
    instrument.fault = ""
    instrument.save(update_fields=["fault"])
    audit(instrument.lab, "instrument.mended", actor=actor, instrument=instrument, reason=reason)


def record_use(
    campaign: Campaign, occasion: Text, used: Iterable[Instrument], first: date | None = None, last: date | None = None
) -> None:
    """Call it in the transaction that begins the test. Each must be calibrated up to its `last` day."""
    first = first or campaign.order.lab.today
    last, uses = last or first, []
    for each in used:
        if each.fault:
            raise Refused(_("{instrument} is faulty. Replace it, or put it back in use.").of(instrument=each))
        use = InstrumentUse(instrument=each, campaign=campaign, occasion=dump(occasion), used_on=first)
        for name in Instrument.DESCRIPTION:
            setattr(use, name, getattr(each, name))
        if each.has_lapsed(last):
            if not each.allowed_until or each.allowed_until < last:
                reason = _(
                    "The calibration of {instrument} holds only until {date}. "
                    "Enter its new certificate under Instruments, or have a manager allow its use there."
                )
                raise Refused(reason.of(instrument=each, date=each.due_on))
            use.allowed_by, use.allowed_because = each.allowed_by, each.allowed_because
        uses.append(use)
    InstrumentUse.objects.bulk_create(uses)


def due_soon(lab: Organisation) -> QuerySet[Instrument]:
    """Of those in use. One that has lapsed is among them."""
    horizon = lab.today + NOTICE
    return instruments_of(lab).filter(IN_USE, due_on__lte=horizon).order_by("due_on")


def remind_of_calibrations(lab: Organisation) -> None:
    today = lab.today
    waiting = due_soon(lab).exclude(reminded_on__gt=today - REMINDER_GAP)
    lines = [_("{instrument} is due by {date}.").of(instrument=each, date=each.due_on) for each in waiting]
    if lines:
        prepare_links()
        with transaction.atomic():
            if waiting.update(reminded_on=today):
                notify(lab, _("Instruments need calibration"), *lines, path=reverse("instruments"), roles=TESTERS)
