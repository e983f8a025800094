from typing import Any, ClassVar

from django.db import models

from certification.contributions import from_apps
from certification.models.append_only import AppendOnly
from certification.models.orders import WorkOrder
from certification.models.people import Member, Organisation
from certification.tenancy import shared_with_vendor
from certification.text import Text, _, load


class AuditEntry(AppendOnly):
    """One state change. Each lab's entries form a chain: `hash` covers the entry and the hash before it."""

    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    # Empty where the entry is for the lab's eyes only.
    vendor = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    order = models.ForeignKey(WorkOrder, models.PROTECT, null=True, related_name="history")
    sequence = models.PositiveBigIntegerField()
    at = models.DateTimeField()
    actor = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    actor_name = models.CharField(max_length=254, blank=True)
    action = models.CharField(max_length=60)
    values = models.JSONField()
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)

    objects: ClassVar[models.Manager["AuditEntry"]] = shared_with_vendor()

    class Meta:
        ordering = ["sequence"]
        constraints = [models.UniqueConstraint(fields=["lab", "sequence"], name="one_entry_per_link")]

    def __str__(self) -> str:
        return str(self.sentence)

    @property
    def sentence(self) -> Text:
        values = {name: load(value) for name, value in self.values.items()}
        return (sentence_for(self.action) or Text(self.action)).of(actor=self.actor_name or _("The system"), **values)

    def hashed_content(self) -> dict[str, Any]:
        return {
            "lab": str(self.lab_id),
            "vendor": str(self.vendor_id or ""),
            "order": str(self.order_id or ""),
            "sequence": self.sequence,
            "at": self.at.isoformat(timespec="microseconds"),
            "actor": str(self.actor_id or ""),
            "actor_name": self.actor_name,
            "action": self.action,
            "values": self.values,
            "previous_hash": self.previous_hash,
        }


def sentence_for(action: str) -> Text | None:
    return next((sentences[action] for sentences in from_apps("events", "SENTENCES") if action in sentences), None)
