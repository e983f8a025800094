"""Runs of a plan's cases on a charger. The journal holds the evidence; these rows say who asked, and how far it is."""

import uuid
from functools import cached_property
from typing import ClassVar

from django.db import models
from django.db.models import Q
from django.urls import reverse

from certification.checks import Outcome
from certification.console import printable
from certification.inbox.models import DropBox
from certification.models import Campaign, Member, Progress, Result
from certification.models.append_only import AppendOnly
from certification.tenancy import shared_with_vendor
from ocpp_gateway.bench.events import file_named_by
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.models.chargers import Charger
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.protocol.state import ChargerState


def firmware_in(state: ChargerState) -> str:
    return printable(str(state.boot.get("firmwareVersion") or ""))[:100]


class Run(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    charger = models.ForeignKey(Charger, models.PROTECT, related_name="runs")
    number = models.PositiveIntegerField()  # From 1 on each charger.
    # A rehearsal has none, and so can never count.
    campaign = models.ForeignKey(Campaign, models.PROTECT, null=True, blank=True, related_name="charger_runs")
    is_simulated = models.BooleanField(default=False)  # In virtual time.
    stored_terms = models.JSONField()
    device = models.JSONField(default=dict)  # As the work order described it when the run began.
    reported_firmware = models.CharField(max_length=100, blank=True)  # By the last boot before the run ended.
    cases = models.JSONField()  # Their ids, in the order of running.
    is_attended = models.BooleanField(default=True)
    rig_url = models.CharField(max_length=200, blank=True)
    drop_box = models.OneToOneField(DropBox, models.PROTECT, null=True, blank=True, related_name="charger_run")
    reason = models.TextField(blank=True)  # Why a failed case is run again.
    started_by = models.ForeignKey(Member, models.PROTECT, related_name="+")
    started_at = models.DateTimeField()
    first_position = models.BigIntegerField()

    case = models.CharField(max_length=20, blank=True)  # The one in progress.
    case_started_at = models.DateTimeField(null=True, blank=True)
    is_asking = models.BooleanField(default=False)  # A prompt is open. The journal says which.
    has_asked = models.BooleanField(default=False)  # Whether any step has fallen to the operator.
    worker = models.CharField(max_length=32, blank=True)  # Who holds the lease.
    due_at = models.DateTimeField()  # When the lease lapses or, without a worker, when the run began to wait for one.
    lost_workers = models.PositiveIntegerField(default=0)  # Since the last step that came to its end.

    cancelled_by = models.CharField(max_length=300, blank=True)
    cancelled_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    last_position = models.BigIntegerField(null=True, blank=True)
    # What the next run must put back, since the charger was out of reach. JSON as text, for a value may hold NUL.
    left_undone = models.TextField(blank=True)
    verdict = models.CharField(max_length=12, blank=True)  # Of its own cases, once it has ended.

    objects: ClassVar[models.Manager["Run"]] = shared_with_vendor("charger__order")

    class Meta:
        ordering = ["number"]
        constraints = [
            models.UniqueConstraint(fields=["charger", "number"], name="one_run_per_number"),
            models.UniqueConstraint(fields=["charger"], condition=Q(ended_at=None), name="one_run_per_charger"),
        ]
        indexes = [models.Index(fields=["due_at"], condition=Q(ended_at=None), name="runs_in_progress")]

    def __str__(self) -> str:
        return f"{self.charger} #{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("chargers:run", args=[self.pk])

    @cached_property
    def terms(self) -> Terms:
        return Terms.load(self.stored_terms)

    @property
    def is_official(self) -> bool:
        return self.campaign_id is not None

    @property
    def firmware(self) -> str:
        """A vendor flashes a new one between rehearsals, and seldom tells the work order."""
        return self.reported_firmware or self.device.get("firmware", "")

    @property
    def is_obsolete(self) -> bool:
        """Its campaign was given up, or the charger has been run on other firmware since."""
        if self.campaign:
            return self.campaign.progress == Progress.ABANDONED
        latest = self.charger.latest_firmware
        return bool(latest and self.firmware and latest != self.firmware)

    @property
    def has_own_report(self) -> bool:
        return self.ended_at is not None and not self.is_official

    @property
    def is_still_undone(self) -> bool:
        """Whether no later run has put back what this one left."""
        mending = self.charger.runs.filter(number__gt=self.number, is_simulated=False, left_undone="")
        return bool(self.left_undone) and not mending.exclude(ended_at=None).exists()

    def attach(self, entry: Entry) -> None:
        """Keeps the file that a stored entry names, under that name: the one it came with may hold a secret."""
        if file := file_named_by(entry):
            self.attachments.create(
                position=entry.position, name=file["name"], size=file["size"], sha256=file["sha256"]
            )


class Attempt(AppendOnly):
    """One case of one run, as it was judged."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="attempts")
    case = models.CharField(max_length=20)
    verdict = models.CharField(max_length=12)
    stored_outcome = models.JSONField()
    result = models.OneToOneField(Result, models.PROTECT, null=True, blank=True, related_name="+")
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField()

    objects: ClassVar[models.Manager["Attempt"]] = shared_with_vendor("run__charger__order")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["run", "case"], name="one_attempt_per_run_and_case")]

    def __str__(self) -> str:
        return f"{self.case}: {self.verdict}"

    def get_absolute_url(self) -> str:
        return reverse("chargers:attempt", args=[self.run_id, self.case])

    @cached_property
    def outcome(self) -> Outcome:
        return Outcome.load(self.stored_outcome)


class Attachment(AppendOnly):
    """A photo or file that came with an operator's answer, or that the charger uploaded."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="attachments")
    position = models.BigIntegerField()  # Of the journal entry that names it.
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()

    objects: ClassVar[models.Manager["Attachment"]] = shared_with_vendor("run__charger__order")

    class Meta:
        ordering = ["position"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("chargers:attachment", args=[self.run_id, self.position])


class AddressRuling(AppendOnly):
    """Staff's word that the official charger is still the sample, though it connected from another address."""

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="address_rulings")
    peer = models.CharField(max_length=64)
    reason = models.TextField()
    ruled_by = models.CharField(max_length=300)
    ruled_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["AddressRuling"]] = shared_with_vendor("campaign__order")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["campaign", "peer"], name="one_ruling_per_address")]

    def __str__(self) -> str:
        return self.peer
