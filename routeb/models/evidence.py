"""What a week is scored from. Whatever staff withdraw is kept, and no longer counts."""

import uuid
from typing import ClassVar

from django.db import models
from django.db.models import F, Q

from certification.inbox.models import Upload
from certification.leases import Leased
from certification.models.append_only import AppendOnly
from certification.tenancy import shared_with_vendor
from routeb.models.rotations import Rotation, Week

TO_ORDER = "week__rotation__campaign__order"
UNCOUNTED = Q(withdrawn_at=None, counts_sha256="", problem__isnull=True)  # The captures that await a worker.


class ParsedUpload(models.Model):
    """An upload's rows as compact columns. Any of these may be deleted: it is made again from the upload's bytes."""

    upload = models.OneToOneField(Upload, models.PROTECT, primary_key=True, related_name="parsed")
    reader = models.CharField(max_length=64, default="")  # Stands for the version and the meters that it was read by.
    sole_meter = models.TextField(default="")  # Its `bare_id`, if all the rows are of one meter of the bench.
    columns = models.BinaryField()
    rows = models.PositiveIntegerField()
    unreadable = models.PositiveIntegerField()

    objects: ClassVar[models.Manager["ParsedUpload"]] = shared_with_vendor("upload__box__order")

    def __str__(self) -> str:
        return str(self.upload)


class Supplied(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    added_by = models.CharField(max_length=254)
    added_at = models.DateTimeField(auto_now_add=True)
    withdrawn_at = models.DateTimeField(null=True)
    withdrawn_because = models.TextField(blank=True)

    class Meta:
        abstract = True


class SuppliedFile(Supplied):
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")  # If the bench's login sent it.

    class Meta:
        abstract = True


class ReferenceFile(SuppliedFile):
    week = models.ForeignKey(Week, models.PROTECT, related_name="reference_files")
    columns_sha256 = models.CharField(max_length=64)  # The stored form of those of its rows that lie in this week.
    reader = models.CharField(max_length=64, default="")  # The version that made that form.
    mapping = models.JSONField(null=True)  # `exports.ColumnMapping`, if it was read by one.
    sources_sha256 = models.CharField(max_length=64, blank=True)  # Then the cells that the stored form was made from.
    was_misread = models.BooleanField(default=False)  # Withdrawn with its mapping, and not for what it holds.
    rows = models.PositiveIntegerField()
    notes = models.JSONField(default=list)

    objects: ClassVar[models.Manager["ReferenceFile"]] = shared_with_vendor(TO_ORDER)

    class Meta:
        ordering = ["added_at", "id"]

    def __str__(self) -> str:
        return self.name


class Capture(SuppliedFile, Leased):
    week = models.ForeignKey(Week, models.PROTECT, related_name="captures")
    size = models.PositiveBigIntegerField()
    # A worker fills in either the counts or the problem.
    counts_sha256 = models.CharField(max_length=64, blank=True)
    packets = models.PositiveBigIntegerField(default=0)
    notes = models.JSONField(default=list)
    problem = models.JSONField(null=True)

    objects: ClassVar[models.Manager["Capture"]] = shared_with_vendor(TO_ORDER)

    class Meta:
        ordering = ["added_at", "id"]

    def __str__(self) -> str:
        return self.name


class Exclusion(Supplied):
    week = models.ForeignKey(Week, models.PROTECT, related_name="exclusions")
    start = models.DateTimeField()
    end = models.DateTimeField()
    reason = models.TextField()
    meters = models.JSONField(default=list)  # None named means the whole bench.

    objects: ClassVar[models.Manager["Exclusion"]] = shared_with_vendor(TO_ORDER)

    class Meta:
        ordering = ["start", "added_at", "id"]
        constraints = [models.CheckConstraint(condition=Q(start__lt=F("end")), name="exclusions_run_forwards")]

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"


class TrialReading(AppendOnly):
    """What staff read off a meter during the installation. The last one for a meter counts."""

    rotation = models.ForeignKey(Rotation, models.PROTECT, related_name="trial_readings")
    meter = models.CharField(max_length=40)
    read_at = models.DateTimeField()
    registers = models.JSONField()  # kWh sell, kWh buy and kVARh, as decimal strings.
    added_by = models.CharField(max_length=254)

    objects: ClassVar[models.Manager["TrialReading"]] = shared_with_vendor("rotation__campaign__order")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.meter} at {self.read_at}"
