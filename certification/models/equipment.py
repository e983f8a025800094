"""A lab's bays and instruments, who holds a bay when, and which instruments a campaign used."""

import uuid
from datetime import date
from typing import ClassVar

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from certification.models.append_only import AppendOnly
from certification.models.orders import Campaign, WorkOrder
from certification.models.people import Organisation
from certification.tenancy import private_to, shared_with_vendor


class Bay(models.Model):
    """A place where one sample at a time is tested."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    name = models.CharField(_("name"), max_length=60)
    rig_url = models.CharField(_("EV rig"), max_length=200, blank=True)
    is_retired = models.BooleanField(_("no longer in use"), default=False)

    objects: ClassVar[models.Manager["Bay"]] = private_to("lab")

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["lab", "name"], name="one_bay_per_name")]

    def __str__(self) -> str:
        return self.name


class Booking(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="bookings")
    bay = models.ForeignKey(Bay, models.PROTECT, related_name="bookings")
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField(db_index=True)

    objects: ClassVar[models.Manager["Booking"]] = shared_with_vendor("order")

    class Meta:
        ordering = ["starts_at"]
        constraints = [models.CheckConstraint(condition=Q(starts_at__lt=F("ends_at")), name="a_booking_takes_time")]

    def __str__(self) -> str:
        return f"{self.bay}: {self.order}"


class InstrumentKind(models.TextChoices):
    RIG = "rig", _("EV rig")
    REFERENCE_METER = "reference-meter", _("Reference meter")
    LOAD = "load", _("Electrical load")
    SNIFFER = "sniffer", _("Sniffer")
    BENCH_METER = "bench-meter", _("Bench meter")
    OTHER = "other", _("Other instrument")


class Calibrated(models.Model):
    """What an instrument is, and its present certificate."""

    kind = models.CharField(_("kind"), max_length=20, choices=InstrumentKind)
    name = models.CharField(_("name"), max_length=100)
    serial = models.CharField(_("serial number"), max_length=60)
    due_on = models.DateField(null=True, blank=True)  # The last day of its calibration. Empty where it needs none.
    certificate_name = models.CharField(max_length=255, blank=True)
    certificate_sha256 = models.CharField(max_length=64, blank=True)

    DESCRIPTION = ("kind", "name", "serial", "due_on", "certificate_name", "certificate_sha256")

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.name} ({self.serial})"


class Instrument(Calibrated):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    # It stands in a bay, on the bench of one plan, or with neither in store.
    bay = models.ForeignKey(Bay, models.PROTECT, null=True, blank=True, related_name="instruments")
    bench = models.CharField(max_length=40, blank=True)
    fault = models.TextField(blank=True)  # What was found wrong with it, until it is put back in use.
    # A manager's leave to use it after `due_on`.
    allowed_until = models.DateField(null=True, blank=True)
    allowed_by = models.CharField(max_length=254, blank=True)
    allowed_because = models.TextField(blank=True)
    reminded_on = models.DateField(null=True, blank=True)

    objects: ClassVar[models.Manager["Instrument"]] = private_to("lab")

    class Meta:
        ordering = ["kind", "name", "serial"]
        constraints = [
            models.UniqueConstraint(fields=["lab", "kind", "serial"], name="one_instrument_per_serial"),
            models.CheckConstraint(condition=Q(bay=None) | Q(bench=""), name="an_instrument_has_one_place"),
        ]

    def get_absolute_url(self) -> str:
        return reverse("instrument", args=[self.pk])

    def has_lapsed(self, day: date) -> bool:
        return self.due_on is not None and self.due_on < day


class InstrumentUse(Calibrated, AppendOnly):
    """An instrument as it was when a run or a week used it."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="uses")
    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="instrument_uses")
    occasion = models.JSONField()  # A stored text value, such as "Run 3".
    used_on = models.DateField()
    # These two are filled only where its calibration had lapsed.
    allowed_by = models.CharField(max_length=254, blank=True)
    allowed_because = models.TextField(blank=True)

    objects: ClassVar[models.Manager["InstrumentUse"]] = shared_with_vendor("campaign__order")

    class Meta:
        ordering = ["id"]
