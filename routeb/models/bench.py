"""A lab's bench as it is today. A campaign keeps a copy of its own, so nothing refers to these rows."""

import uuid
from typing import ClassVar

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from certification.models import Organisation
from certification.tenancy import private_to
from routeb.judging.terms import LEAST_TOLERANCE

# It must fit into a row and into a file name, and be no formula to a spreadsheet.
_METER_ID = RegexValidator(
    r"""^\w[^\s;,"'<>/\\；，]*\Z""", _("A meter id begins with a letter or digit, and has no spaces or separators.")
)


class Panel(models.TextChoices):
    SINGLE = "single-phase", _("Single-phase")
    THREE = "three-phase", _("Three-phase")


class BenchItem(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")

    class Meta:
        abstract = True


class MeterModel(BenchItem):
    name = models.CharField(_("meter model"), max_length=60)
    maker = models.CharField(_("maker"), max_length=100, blank=True)
    panel = models.CharField(_("panel"), max_length=20, choices=Panel, default=Panel.SINGLE)
    tolerance = models.DecimalField(
        _("tolerance"),
        max_digits=9,
        decimal_places=6,
        default=LEAST_TOLERANCE,
        validators=[MinValueValidator(LEAST_TOLERANCE)],
        help_text=_("One step of the coarser resolution, the module's or the reference's, and at least 0.01."),
    )

    objects: ClassVar[models.Manager["MeterModel"]] = private_to("lab")

    class Meta:
        ordering = ["panel", "name"]
        constraints = [
            models.UniqueConstraint(fields=["lab", "name"], name="one_meter_model_per_name"),
            models.CheckConstraint(condition=Q(tolerance__gte=LEAST_TOLERANCE), name="tolerance_of_a_hundredth"),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def spelled_tolerance(self) -> str:
        return f"{self.tolerance.normalize():f}"


class Meter(BenchItem):
    number = models.CharField(
        _("meter id"),
        max_length=40,
        validators=[_METER_ID],
    )
    model = models.ForeignKey(MeterModel, models.PROTECT, related_name="meters", verbose_name=_("meter model"))
    panel = models.CharField(max_length=20, choices=Panel, editable=False)  # Its model's, for the constraint.
    position = models.PositiveIntegerField(_("position"), validators=[MinValueValidator(1), MaxValueValidator(9999)])

    objects: ClassVar[models.Manager["Meter"]] = private_to("lab")

    class Meta:
        ordering = ["panel", "position"]
        constraints = [
            models.UniqueConstraint(fields=["lab", "number"], name="one_meter_per_id"),
            models.UniqueConstraint(fields=["lab", "panel", "position"], name="one_meter_per_position"),
        ]

    def __str__(self) -> str:
        return self.number


class FanModel(BenchItem):
    brand = models.CharField(_("FAN brand"), max_length=60)
    name = models.CharField(_("FAN model"), max_length=60)
    technology = models.CharField(_("technology"), max_length=100, blank=True)

    objects: ClassVar[models.Manager["FanModel"]] = private_to("lab")

    class Meta:
        ordering = ["brand", "name"]
        constraints = [models.UniqueConstraint(fields=["lab", "brand", "name"], name="one_fan_model_per_name")]

    def __str__(self) -> str:
        return f"{self.brand} {self.name}"


class FanModule(BenchItem):
    serial = models.CharField(_("serial number"), max_length=60)
    model = models.ForeignKey(FanModel, models.PROTECT, related_name="modules", verbose_name=_("FAN model"))

    objects: ClassVar[models.Manager["FanModule"]] = private_to("lab")

    class Meta:
        ordering = ["serial"]
        constraints = [models.UniqueConstraint(fields=["lab", "serial"], name="one_fan_module_per_serial")]

    def __str__(self) -> str:
        return self.serial
