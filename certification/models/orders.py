"""A work order (委託單), with its campaigns, the device that it is about and the documents handed in."""

import uuid
from typing import ClassVar, NamedTuple

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_scopes import ScopedManager

from certification.models.people import Member, Organisation
from certification.schemes import Scheme, scheme_for
from certification.tenancy import private_to, shared_with_vendor


class Status(models.TextChoices):
    DRAFT = "draft", _("Draft")
    SUBMITTED = "submitted", _("Submitted")
    RETURNED = "returned", _("Returned")
    REJECTED = "rejected", _("Rejected")
    ACCEPTED = "accepted", _("Accepted")
    SAMPLES_RECEIVED = "samples-received", _("Samples received")
    SCHEDULED = "scheduled", _("Scheduled")
    TESTING = "testing", _("Testing")
    IN_REVIEW = "in-review", _("In review")
    ISSUED = "issued", _("Report issued")
    WITHDRAWN = "withdrawn", _("Withdrawn")
    FORFEITED = "forfeited", _("Forfeited")


IN_HAND = (Status.ACCEPTED, Status.SAMPLES_RECEIVED, Status.SCHEDULED, Status.TESTING, Status.IN_REVIEW)
ENDED = (Status.ISSUED, Status.REJECTED, Status.WITHDRAWN, Status.FORFEITED)
UNPAID = Q(status__in=(*IN_HAND, Status.ISSUED, Status.FORFEITED), fee__gt=0, paid_on=None)
REPORT_WITHDRAWN = _("Report withdrawn")  # How an issued order reads from then on.


def overdue() -> Q:
    """By the date in the present time zone."""
    return Q(status__in=IN_HAND, due_on__lt=timezone.localdate())


class Customer(NamedTuple):
    name: str
    address: str
    business_number: str


class WorkOrder(models.Model):
    class Payer(models.TextChoices):
        VENDOR = "vendor", _("The vendor")
        UTILITY = "utility", _("The utility")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    vendor = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    plan = models.CharField(max_length=40)
    number = models.CharField(max_length=30, blank=True)  # Given on submission. Until then the lab cannot see it.
    status = models.CharField(max_length=20, choices=Status, default=Status.DRAFT)
    status_reason = models.TextField(blank=True)
    status_since = models.DateTimeField(null=True, blank=True)  # Empty while it is the draft that it began as.
    assignee = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="+")
    due_on = models.DateField(null=True, blank=True)  # When the report is promised.
    may_be_listed = models.BooleanField(default=False)  # The vendor consents to the public list.
    payer = models.CharField(max_length=10, choices=Payer, default=Payer.VENDOR)
    fee = models.DecimalField(max_digits=12, decimal_places=2, null=True, blank=True)  # As offered at submission.
    currency = models.CharField(max_length=3, blank=True)
    paid_on = models.DateField(null=True, blank=True)
    # Who typed it in, where it was handed in on paper. The lab sees such an order as a draft too.
    entered_by = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="+")
    previous = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="later_orders")
    release_notes = models.TextField(blank=True)  # What has changed since that one.
    created_at = models.DateTimeField(auto_now_add=True)
    submitted_at = models.DateTimeField(null=True, blank=True)
    samples_received_on = models.DateField(_("date received"), null=True, blank=True)
    sample_count = models.PositiveIntegerField(_("number of samples"), null=True, blank=True)
    sample_serials = models.TextField(_("serial numbers"), blank=True, max_length=4000)
    sample_condition = models.CharField(_("condition"), max_length=400, blank=True)
    samples_returned_on = models.DateField(null=True, blank=True)
    samples_returned_to = models.CharField(max_length=400, blank=True)
    # These three follow its records, so that a list can show, search and sort them.
    verdict = models.CharField(max_length=12, blank=True)  # Of the signed report, while that stands.
    report_withdrawn = models.BooleanField(default=False)
    customer_corrections = models.JSONField(default=dict, blank=True)  # By the names of `Customer`.

    objects: ClassVar[models.Manager["WorkOrder"]] = shared_with_vendor()

    class Meta:
        ordering = ["-created_at"]
        indexes = [
            models.Index(fields=["lab", "-created_at"]),
            models.Index(fields=["vendor", "-created_at"]),
            models.Index(fields=["status", "created_at"]),
        ]
        constraints = [
            models.UniqueConstraint(fields=["lab", "number"], condition=~Q(number=""), name="one_order_per_number")
        ]

    def __str__(self) -> str:
        return self.number or gettext("Draft work order")

    def get_absolute_url(self) -> str:
        return reverse("order", args=[self.pk])

    @property
    def scheme(self) -> Scheme["WorkOrder", "Campaign", Member]:
        return scheme_for(self.plan)

    @property
    def campaign(self) -> "Campaign | None":
        """The latest campaign; there is one from acceptance on."""
        return self.campaigns.last()

    @property
    def customer(self) -> Customer:
        """The vendor, with whatever an amendment has corrected."""
        vendor = self.vendor
        return Customer(vendor.name, vendor.address, vendor.business_number)._replace(**self.customer_corrections)

    @property
    def is_editable(self) -> bool:
        return self.status in (Status.DRAFT, Status.RETURNED)

    @property
    def has_ended(self) -> bool:
        return self.status in ENDED

    @property
    def is_overdue(self) -> bool:
        return self.status in IN_HAND and bool(self.due_on and self.due_on < self.lab.today)


class Progress(models.TextChoices):
    PREPARING = "preparing", _("Preparing")
    RUNNING = "running", _("Running")
    IN_REVIEW = "in-review", _("In review")
    SIGNED = "signed", _("Signed")
    ABANDONED = "abandoned", _("Abandoned")


BEING_JUDGED = (Progress.RUNNING, Progress.IN_REVIEW)


class Campaign(models.Model):
    """The testing of one firmware, under terms that are frozen when it starts."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="campaigns")
    progress = models.CharField(max_length=20, choices=Progress, default=Progress.PREPARING, db_index=True)
    device = models.JSONField(default=dict)  # Frozen: `Device.described()`.
    terms = models.JSONField(default=dict)  # Frozen: `Scheme.terms()`.
    plan_version = models.CharField(max_length=20, blank=True)
    testers = models.ManyToManyField(Member, related_name="+")  # Whoever took part may not sign.
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    objects: ClassVar[models.Manager["Campaign"]] = shared_with_vendor("order")

    class Meta:
        ordering = ["created_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["order"], condition=~Q(progress="abandoned"), name="one_current_campaign_per_order"
            )
        ]

    def __str__(self) -> str:
        return str(self.order)

    @property
    def is_open(self) -> bool:
        """Whether its evidence may still change."""
        return self.progress in (Progress.PREPARING, Progress.RUNNING)

    @property
    def is_outdated(self) -> bool:
        """Whether an upgrade has brought another version of its plan, to which staff must move it."""
        return self.progress in BEING_JUDGED and self.order.scheme.has_moved_on(self)


class Device(models.Model):
    """The product under test, as the vendor describes it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    order = models.OneToOneField(WorkOrder, models.PROTECT, related_name="device")
    name = models.CharField(_("product name"), max_length=200, blank=True)
    manufacturer = models.CharField(_("manufacturer"), max_length=200, blank=True)
    model = models.CharField(_("model"), max_length=200, blank=True)
    serial_number = models.CharField(_("serial number or product code"), max_length=200, blank=True)
    firmware = models.CharField(_("firmware version"), max_length=200, blank=True)
    features = models.JSONField(default=dict)  # What the scheme's form asks for.

    objects: ClassVar[models.Manager["Device"]] = shared_with_vendor("order")

    DESCRIPTION = ("name", "manufacturer", "model", "serial_number", "firmware")

    def __str__(self) -> str:
        return f"{self.manufacturer} {self.model}".strip()

    def described(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in (*self.DESCRIPTION, "features")}


class Document(models.Model):
    """A later document of the same kind replaces an earlier one, which is kept once the order has been submitted."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="documents")
    kind = models.CharField(max_length=60)
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    added_by = models.ForeignKey(Member, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(auto_now_add=True)
    is_removed = models.BooleanField(default=False)  # From the application, after the lab was handed it.

    objects: ClassVar[models.Manager["Document"]] = shared_with_vendor("order")

    class Meta:
        ordering = ["added_at"]

    def __str__(self) -> str:
        return self.name


class LabFile(models.Model):
    """A file that staff attached to a work order, such as a photo of the sample."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="lab_files")
    # Set where it is part of the record. Otherwise it is the lab's alone, and no vendor's scope finds it.
    vendor = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    description = models.CharField(max_length=200)
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    added_by = models.ForeignKey(Member, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["LabFile"]] = ScopedManager(lab="order__lab", vendor="vendor")

    class Meta:
        ordering = ["added_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def is_in_record(self) -> bool:
        return self.vendor_id is not None


class Counter(models.Model):
    """The last number that a lab gave in a series, such as its work orders of one year."""

    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    series = models.CharField(max_length=30)
    last = models.PositiveIntegerField(default=0)

    objects: ClassVar[models.Manager["Counter"]] = private_to("lab")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lab", "series"], name="one_counter_per_series")]

    def __str__(self) -> str:
        return f"{self.series}-{self.last:04d}"
