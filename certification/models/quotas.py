"""How much a vendor may store, and the files that it has let go of."""

import time
from typing import ClassVar

from django.db import models
from django.utils import timezone

from certification.models.people import Organisation
from certification.tenancy import shared_with_vendor

_PATIENCE_SECONDS = 30


class Quota(models.Model):
    """A manager's choice for one vendor. Without one, the vendor has the default."""

    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    vendor = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    mib = models.PositiveIntegerField()

    objects: ClassVar[models.Manager["Quota"]] = shared_with_vendor()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lab", "vendor"], name="one_quota_per_vendor")]

    def __str__(self) -> str:
        return f"{self.mib} MiB"


class LooseFile(models.Model):
    """A stored file that perhaps no row names. Like the store, this table belongs to the installation."""

    sha256 = models.CharField(primary_key=True, max_length=64)
    size = models.PositiveBigIntegerField()
    vendor = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    touched_at = models.DateTimeField(db_index=True)
    is_going = models.BooleanField(default=False)  # A worker is removing it.

    def __str__(self) -> str:
        return self.sha256

    @classmethod
    def spare(cls, sha256: str) -> None:
        """Before relying on a file being in the store. It then stays until its row is written, or is gone already."""
        loose, deadline = cls.objects.filter(pk=sha256), time.monotonic() + _PATIENCE_SECONDS
        while loose.exists() and not loose.filter(is_going=False).update(touched_at=timezone.now()):
            if time.monotonic() > deadline:
                raise OSError(f"an earlier copy of {sha256} is still being removed")
            time.sleep(0.1)
