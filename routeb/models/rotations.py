"""A campaign's schedule: its weeks, and what each of them holds of the bench."""

import secrets
import uuid
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import ClassVar
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from certification.inbox.models import DropBox
from certification.leases import Leased
from certification.models import Campaign, Member, Organisation, Progress, WorkOrder
from certification.tenancy import private_to, shared_with_vendor
from routeb.judging.bench import Bench, Fitting, brands_of

UNDER_WAY = (Progress.PREPARING, Progress.RUNNING)  # Such a campaign holds the bench and takes uploads.


def new_token() -> str:
    return secrets.token_urlsafe(24)


class Rotation(models.Model):
    """All that Route B adds to a campaign. It exists from acceptance on."""

    campaign = models.OneToOneField(Campaign, models.PROTECT, primary_key=True, related_name="rotation")
    box = models.OneToOneField(DropBox, models.PROTECT, related_name="rotation")
    company_id = models.CharField(max_length=40, blank=True)
    client_addresses = models.JSONField(default=list)
    # Who asked for two brands a week, and so accepted any interference between them.
    interference_accepted_by = models.CharField(max_length=254, blank=True)
    # These four are copied when the rotation is scheduled, since the vendor is told them then.
    brands_per_week = models.PositiveSmallIntegerField(default=1)
    stored_bench = models.JSONField(default=dict)
    policy = models.JSONField(default=dict)
    timezone = models.CharField(max_length=64)
    modules = models.JSONField(default=dict)  # The serial of the module under test, by meter id.
    installed_at = models.DateTimeField(null=True)

    objects: ClassVar[models.Manager["Rotation"]] = shared_with_vendor("campaign__order")

    def __str__(self) -> str:
        return str(self.campaign)

    def get_absolute_url(self) -> str:
        return reverse("routeb:campaign", args=[self.pk])

    @property
    def order(self) -> WorkOrder:
        return self.campaign.order

    @property
    def bench(self) -> Bench:
        return Bench.load(self.stored_bench) if self.stored_bench else Bench()

    @property
    def meter_ids(self) -> list[str]:
        """The bench's, without loading the rest of it."""
        return [meter["id"] for meter in self.stored_bench.get("meters", ())]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class Week(Leased):
    """A worker holds its lease while scoring it."""

    class Kind(models.TextChoices):
        ROTATION = "rotation", _("Rotation")
        RETEST = "retest", _("Retest")
        REPEAT = "repeat", _("Repeat")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    rotation = models.ForeignKey(Rotation, models.PROTECT, related_name="weeks")
    monday = models.DateField()
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.ROTATION)
    tests = models.JSONField()  # Both, unless it makes up for only one.
    planned = models.JSONField()
    fitted = models.JSONField(default=list)
    client_addresses = models.JSONField(default=list)
    inbox_addresses = models.JSONField(null=True)  # Fixed when its first capture is counted, or by staff.
    earlier_modules = models.JSONField(null=True)  # Where the modules sat, if they have been moved since.
    confirmed_by = models.CharField(max_length=254, blank=True)
    confirmed_at = models.DateTimeField(null=True)
    power_off = models.DateTimeField(null=True)
    power_on = models.DateTimeField(null=True)
    cut_attested_by = models.CharField(max_length=254, blank=True)
    imported = models.BooleanField(default=False)  # Its arrivals came from a folder, not from the inbox's clock.
    # Rises with each change that staff make, so that a score knows when it is out of date.
    revision = models.PositiveIntegerField(default=0)
    last_change = models.JSONField(null=True)
    open_flag_count = models.PositiveIntegerField(default=0)  # As last scored, for the home page.
    digested_until = models.DateTimeField(null=True)
    silent_meters = models.JSONField(default=list)  # As the last digest found them.
    warnings = models.JSONField(default=dict)  # By name, what staff have been told of.
    coverage = models.JSONField(default=dict)  # `coverage.Coverage`, as last scored.
    collected_up_to = models.PositiveBigIntegerField(default=0)  # The last delivery that it has looked at.
    open_until = models.DateTimeField(null=True)  # The demonstration's week waits longer for its power cut.

    objects: ClassVar[models.Manager["Week"]] = shared_with_vendor("rotation__campaign__order")

    class Meta:
        ordering = ["monday"]
        indexes = [models.Index(fields=["monday"])]
        constraints = [
            models.CheckConstraint(
                condition=Q(power_off=None, power_on=None) | Q(power_on__isnull=False, power_off__lt=F("power_on")),
                name="power_returns_after_the_cut",
            ),
        ]

    def __str__(self) -> str:
        return gettext("Week of %(monday)s") % {"monday": self.monday.isoformat()}

    def get_absolute_url(self) -> str:
        return reverse("routeb:week", args=[self.pk])

    def path_to(self, meter: str) -> str:
        """The page of a meter's module, or with none the week's."""
        if not meter:
            return self.get_absolute_url()
        return f"{self._module_path}?{urlencode({'meter': meter})}"

    @cached_property
    def _module_path(self) -> str:
        return reverse("routeb:module", args=[self.pk])

    @property
    def campaign(self) -> Campaign:
        return self.rotation.campaign

    @property
    def order(self) -> WorkOrder:
        return self.rotation.campaign.order

    @property
    def fittings(self) -> list[Fitting]:
        """As really fitted, or until that is confirmed, as planned."""
        return [Fitting.load(stored) for stored in self.fitted or self.planned]

    @property
    def modules(self) -> dict[str, str]:
        """The serial of the module under test, by meter id."""
        return dict(self.rotation.modules if self.earlier_modules is None else self.earlier_modules)

    @property
    def brands(self) -> list[str]:
        return brands_of(self.fittings)

    @property
    def friday(self) -> date:
        return self.monday + timedelta(days=4)

    @property
    def start(self) -> datetime:
        return self.at(0, 12)

    @property
    def end(self) -> datetime:
        return self.at(4, 12)

    def at(self, day: int, hour: int) -> datetime:
        """An hour by the lab's clock, on a day counted from this Monday."""
        return datetime.combine(self.monday + timedelta(days=day), time(hour), self.rotation.zone)


class Booking(models.Model):
    """One panel or FAN module, held for one week."""

    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    week = models.ForeignKey(Week, models.CASCADE, related_name="bookings")
    monday = models.DateField()
    resource = models.CharField(max_length=200)

    objects: ClassVar[models.Manager["Booking"]] = private_to("lab")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lab", "monday", "resource"], name="no_double_booking")]

    def __str__(self) -> str:
        return f"{self.monday}: {self.resource}"


class Feed(models.Model):
    """The secret address of one member's calendar. It stops working when the membership ends."""

    member = models.OneToOneField(Member, models.PROTECT, primary_key=True, related_name="+")
    token = models.CharField(max_length=40, unique=True, default=new_token)

    objects: ClassVar[models.Manager["Feed"]] = private_to("member__organisation")

    def __str__(self) -> str:
        return str(self.member)
