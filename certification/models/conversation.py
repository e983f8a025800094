"""What people write on a work order."""

from typing import ClassVar

from django.db import models

from certification.models.append_only import AppendOnly
from certification.models.orders import WorkOrder
from certification.models.people import Member
from certification.tenancy import private_to, shared_with_vendor


class Writing(AppendOnly):
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="%(class)ss")
    author = models.ForeignKey(Member, models.PROTECT, related_name="+")
    text = models.TextField()
    written_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text


class Message(Writing):
    """Between the vendor and the lab."""

    file_name = models.CharField(max_length=255, blank=True)
    file_sha256 = models.CharField(max_length=64, blank=True)
    file_size = models.PositiveBigIntegerField(default=0)

    objects: ClassVar[models.Manager["Message"]] = shared_with_vendor("order")


class Note(Writing):
    """For the lab alone. It is a table of its own so that no query in a vendor's scope can return one."""

    objects: ClassVar[models.Manager["Note"]] = private_to("order__lab")
