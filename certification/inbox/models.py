import uuid
from typing import IO, ClassVar

from django.db import models

from certification.files import open_stored, read_stored
from certification.models import Organisation, WorkOrder
from certification.models.append_only import AppendOnly
from certification.tenancy import of_a_lab
from certification.vault import unseal


class DropBox(models.Model):
    """One login, and the folder that it alone reaches."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    # Without one, it is the lab's own, and gives no file back.
    order = models.ForeignKey(WorkOrder, models.PROTECT, null=True, related_name="drop_boxes")
    purpose = models.CharField(max_length=40)  # Chooses the receiver that hears of each upload.
    username = models.CharField(max_length=40, unique=True)
    sealed_password = models.TextField()
    quota = models.PositiveBigIntegerField()
    used = models.PositiveBigIntegerField(default=0)
    opened_at = models.DateTimeField(auto_now_add=True)
    closed_at = models.DateTimeField(null=True, blank=True)

    objects: ClassVar[models.Manager["DropBox"]] = of_a_lab("lab", "order")

    def __str__(self) -> str:
        return self.username

    @property
    def password(self) -> str:
        return unseal(self.sealed_password).decode()


class Upload(AppendOnly):
    """One version of a file: all its bytes so far. The ids are in order of arrival."""

    box = models.ForeignKey(DropBox, models.PROTECT, related_name="uploads")
    path = models.TextField()  # As it was uploaded, relative to the box.
    sha256 = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    received_at = models.DateTimeField()  # Our clock, when the last byte came.
    complete = models.BooleanField()  # A transfer that we saw fail is kept, but is no evidence of anything.
    peer = models.CharField(max_length=64, blank=True)

    objects: ClassVar[models.Manager["Upload"]] = of_a_lab("box__lab", "box__order")

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["box", "received_at"])]

    def __str__(self) -> str:
        return self.path

    @property
    def final_path(self) -> str:
        """The path after any renaming, as clients that upload under a temporary name do. Prefetch `renames`."""
        return [self.path, *(rename.path for rename in self.renames.all())][-1]

    def open(self) -> IO[bytes]:
        return open_stored(self.sha256)

    def read(self) -> bytes:
        return read_stored(self.sha256)


class Rename(AppendOnly):
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="renames")
    path = models.TextField()
    at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Rename"]] = of_a_lab("upload__box__lab", "upload__box__order")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.path


class Name(models.Model):
    """What a client sees in a listing. Deleting or replacing a name leaves every upload as it was."""

    box = models.ForeignKey(DropBox, models.PROTECT, related_name="names")
    folder = models.TextField()
    name = models.TextField()
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")  # Empty for a folder.

    objects: ClassVar[models.Manager["Name"]] = of_a_lab("box__lab", "box__order")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["box", "folder", "name"], name="one_name_per_path")]

    def __str__(self) -> str:
        return f"{self.folder}/{self.name}".lstrip("/")


class Uptime(models.Model):
    """A span in which an FTP server could take and store files. It belongs to the installation, not to a tenant."""

    since = models.DateTimeField()
    until = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return f"{self.since} to {self.until}"
