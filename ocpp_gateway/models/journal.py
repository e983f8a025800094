"""The journal's rows, and what is kept beside them. `ocpp_gateway.journal.store` reads and writes them."""

from typing import ClassVar

from django.db import models

from certification.models.append_only import AppendOnly
from certification.tenancy import shared_with_vendor
from ocpp_gateway.models.chargers import Charger
from ocpp_gateway.protocol.findings import Finding


class JournalEntry(AppendOnly):
    pk = models.CompositePrimaryKey("charger", "position")
    charger = models.ForeignKey(Charger, models.PROTECT, related_name="+", db_index=False)
    position = models.BigIntegerField()
    milliseconds = models.BigIntegerField()  # Since 1970.
    kind = models.CharField(max_length=12)
    data = models.BinaryField()  # Bytes, because chargers send NUL and broken UTF-8.

    objects: ClassVar[models.Manager["JournalEntry"]] = shared_with_vendor("charger__order")

    def __str__(self) -> str:
        return f"{self.position}: {self.kind}"


class Checkpoint(models.Model):
    """The charger's state at some position, which saves folding its journal from the start."""

    charger = models.OneToOneField(Charger, models.PROTECT, primary_key=True, related_name="+")
    snapshot = models.BinaryField()
    journal_size = models.BigIntegerField(default=0)  # In bytes, up to that position. A rehearsal's counts in a quota.

    objects: ClassVar[models.Manager["Checkpoint"]] = shared_with_vendor("charger__order")

    def __str__(self) -> str:
        return str(self.charger)


class SealedCommand(models.Model):
    """A command that holds a secret, until it is sent. The journal has it with filler."""

    charger = models.ForeignKey(Charger, models.PROTECT, related_name="+")
    position = models.BigIntegerField()
    sealed = models.TextField()

    objects: ClassVar[models.Manager["SealedCommand"]] = shared_with_vendor("charger__order")

    def __str__(self) -> str:
        return f"{self.charger} #{self.position}"


class FindingGroup(models.Model):
    """Every breach of one rule in one field of one action."""

    charger = models.ForeignKey(Charger, models.PROTECT, related_name="findings", db_index=False)
    rule = models.CharField(max_length=60)
    action = models.TextField(blank=True)
    field = models.TextField(blank=True)
    example = models.JSONField()  # The first finding's values, with its path and action.
    count = models.BigIntegerField()
    first_position = models.BigIntegerField()
    last_position = models.BigIntegerField()

    objects: ClassVar[models.Manager["FindingGroup"]] = shared_with_vendor("charger__order")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["charger", "rule", "action", "field"], name="one_group_per_field")
        ]

    def __str__(self) -> str:
        return f"{self.rule} × {self.count}"

    @property
    def first(self) -> Finding:
        return Finding(self.rule, self.first_position, self.example["path"], self.example, self.example["action"])
