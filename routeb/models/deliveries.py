"""What the lab's own sniffer and head-end send by the bench's login, and how the head-end's columns are read."""

import uuid
from typing import ClassVar

from django.db import models

from certification.inbox.models import Upload
from certification.models import Organisation
from certification.tenancy import private_to


class Delivery(models.Model):
    """What a file turned out to be. It may be deleted, to have the file looked at again under a new id."""

    upload = models.OneToOneField(Upload, models.PROTECT, related_name="delivery")
    is_capture = models.BooleanField()
    first = models.DateTimeField(null=True)  # The times in it, if it could be read.
    last = models.DateTimeField(null=True, db_index=True)
    problem = models.JSONField(null=True)

    objects: ClassVar[models.Manager["Delivery"]] = private_to("upload__box__lab")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.upload)


class ExportFormat(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    mapping = models.JSONField()  # `exports.ColumnMapping`.
    sample_name = models.CharField(max_length=255)
    sample_sha256 = models.CharField(max_length=64)
    saved_by = models.CharField(max_length=254)
    saved_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["ExportFormat"]] = private_to("lab")

    class Meta:
        ordering = ["-saved_at", "id"]

    def __str__(self) -> str:
        return self.sample_name
