"""The demonstration lab's bays and instruments."""

import io
from datetime import timedelta

from django.utils import timezone

from certification.models import Bay, Instrument, InstrumentKind, WorkOrder
from certification.services import bays, instruments
from portal.demo.cast import Cast
from routeb.settings import PLAN


def equip(cast: Cast) -> None:
    """One instrument is soon due, so that the home page has it."""
    for number, days in ((1, 200), (2, 20)):
        bays.save_bay(bay := Bay(lab=cast.lab, name=f"Bay {number}"), actor=cast.staff)
        _add(cast, InstrumentKind.RIG, "Simulated rig", f"RIG-{number}", 300, bay=bay)
        _add(cast, InstrumentKind.REFERENCE_METER, "Fictional reference meter", f"REF-{number}", days, bay=bay)
    _add(cast, InstrumentKind.LOAD, "Fictional load bank", "LOAD-1", 150, bench=PLAN)
    _add(cast, InstrumentKind.SNIFFER, "Simulated sniffer", "SNF-1", 250, bench=PLAN)


def _add(cast: Cast, kind: str, name: str, serial: str, days: int, **place: object) -> None:
    due_on = timezone.localdate() + timedelta(days=days)
    instrument = Instrument(lab=cast.lab, kind=kind, name=name, serial=serial, due_on=due_on, **place)
    certificate = io.BytesIO(f"A placeholder for the demonstration: the calibration of {serial}\n".encode())
    instruments.save_instrument(instrument, actor=cast.staff, name=f"{serial}.txt", file=certificate)


def book(cast: Cast, order: WorkOrder) -> None:
    """Into the first bay that is free now, or else into one more."""
    now = timezone.now()
    bay = bays.bays_of(cast.lab).exclude(bookings__ends_at__gt=now).first()
    if bay is None:
        bays.save_bay(bay := Bay(lab=cast.lab, name=f"Bay {Bay.objects.count() + 1}"), actor=cast.staff)
        _add(cast, InstrumentKind.RIG, "Simulated rig", f"RIG-{Bay.objects.count()}", 300, bay=bay)
    bays.book_bay(order, actor=cast.staff, bay=bay, starts_at=now, ends_at=now + timedelta(days=2))
