"""Who acts. These rows decide a request's tenant, so they are not scoped themselves."""

import uuid
from datetime import date
from zoneinfo import ZoneInfo

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower
from django.utils.timezone import localdate
from django.utils.translation import gettext_lazy as _


class User(AbstractBaseUser):
    email = models.EmailField(_("email address"), unique=True)
    name = models.CharField(_("name"), max_length=200)
    language = models.CharField(_("language"), max_length=10, default="en")
    is_active = models.BooleanField(default=True)

    USERNAME_FIELD = EMAIL_FIELD = "email"

    objects = BaseUserManager["User"]()

    class Meta:
        constraints = [models.UniqueConstraint(Lower("email"), name="one_user_per_address")]

    def __str__(self) -> str:
        return self.name or self.email


ZONES = {"TW": "Asia/Taipei", "TH": "Asia/Bangkok"}  # By country.


class Organisation(models.Model):
    class Kind(models.TextChoices):
        LAB = "lab", _("Lab")
        VENDOR = "vendor", _("Vendor")

    class Country(models.TextChoices):
        TAIWAN = "TW", _("Taiwan")
        THAILAND = "TH", _("Thailand")
        OTHER = "", _("Another country")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(_("name"), max_length=200)
    address = models.CharField(_("address"), max_length=400, blank=True)
    country = models.CharField(_("country"), max_length=2, choices=Country, blank=True)
    business_number = models.CharField(_("business number"), max_length=40, blank=True)
    contact = models.CharField(_("telephone or email"), max_length=200, blank=True)
    timezone = models.CharField(_("time zone"), max_length=64, default="Asia/Taipei")
    logo = models.CharField(max_length=64, blank=True)  # The SHA-256 of a stored PNG or JPEG.
    signers_need_totp = models.BooleanField(_("signers must use two-factor authentication"), default=False)
    # It alone may import finished weeks and sign simulated runs, and its reports certify nothing.
    is_demonstration = models.BooleanField(default=False)
    # A lab's own choices, by scheme. A key that is absent takes the scheme's default.
    settings = models.JSONField(default=dict, blank=True)
    # The ids of the companies that were merged into it. The audit trail goes on naming them.
    former_ids = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def labs(cls) -> models.QuerySet["Organisation"]:
        return cls.objects.filter(kind=cls.Kind.LAB)

    @classmethod
    def first_lab(cls) -> "Organisation | None":
        """The one that the installation was set up for."""
        founder = Member.objects.filter(organisation__kind=cls.Kind.LAB).order_by("joined_at").first()
        return founder.organisation if founder else None

    @property
    def is_lab(self) -> bool:
        return self.kind == self.Kind.LAB

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def today(self) -> date:
        return localdate(timezone=self.zone)


class Role(models.TextChoices):
    VENDOR = "vendor", _("Vendor")
    STAFF = "staff", _("Lab staff")
    MANAGER = "manager", _("Lab manager")
    AUDITOR = "auditor", _("Auditor")


TESTERS = (Role.STAFF, Role.MANAGER)
LAB_ROLES = (*TESTERS, Role.AUDITOR)


class Member(models.Model):
    """One person's role in one organisation. It is kept after removal, since evidence names it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="members")
    role = models.CharField(_("role"), max_length=10, choices=Role)
    joined_at = models.DateTimeField(auto_now_add=True)
    removed_at = models.DateTimeField(null=True, blank=True)
    authorised_plans = models.JSONField(null=True, blank=True)  # The tests that it may carry out. Null for all.

    class Meta:
        ordering = ["joined_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["user", "organisation"], condition=Q(removed_at=None), name="one_role_per_organisation"
            )
        ]

    def __str__(self) -> str:
        return str(self.user)

    @property
    def is_vendor(self) -> bool:
        return self.role == Role.VENDOR

    @property
    def is_tester(self) -> bool:
        return self.role in TESTERS

    def is_authorised_for(self, plan: str) -> bool:
        return self.is_tester and (self.authorised_plans is None or plan in self.authorised_plans)

    @property
    def is_manager(self) -> bool:
        return self.role == Role.MANAGER

    @property
    def is_auditor(self) -> bool:
        return self.role == Role.AUDITOR
