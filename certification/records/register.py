"""The register of a lab's records: filtering it, and exporting it."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db import models
from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Subquery, Value, When
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from certification.access import of_own_vendor
from certification.models import Member
from certification.pages import searched
from certification.pages.spreadsheets import Rows
from certification.records.models import IS_CURRENT, Record, RecordStatus, Review
from certification.verdicts import Verdict


class Scrutiny(models.TextChoices):
    NONE = "none", gettext_lazy("Not reviewed")
    OPEN = "open", gettext_lazy("Query open")
    ANSWERED = "answered", gettext_lazy("Query answered")
    AGREED = "agreed", gettext_lazy("Agreed")


KEY_COMPROMISED = "key-compromised"
_STATUSES: dict[str, Q] = {
    RecordStatus.CURRENT: IS_CURRENT,
    RecordStatus.SUPERSEDED: Q(withdrawal=None, replacement__isnull=False),
    RecordStatus.WITHDRAWN: Q(withdrawal__isnull=False),
    KEY_COMPROMISED: Q(key__compromised_since__isnull=False),
}


def _reviews() -> QuerySet[Review]:
    """Of the outer query's record. That is scoped already, and scoping these too would add a join for each row."""
    return Review._base_manager.filter(record=OuterRef("pk"))


def _with_scrutiny(records: QuerySet[Record], *exceptions: When) -> QuerySet[Any]:
    reviews = _reviews()
    return records.alias(last_agreed=Subquery(reviews.order_by("-at").values("agreed")[:1])).annotate(
        scrutiny=Case(
            *exceptions,
            When(Exists(reviews.filter(agreed=False, answer=None)), then=Value(Scrutiny.OPEN.value)),
            When(last_agreed=True, then=Value(Scrutiny.AGREED.value)),
            When(last_agreed=False, then=Value(Scrutiny.ANSWERED.value)),
            default=Value(Scrutiny.NONE.value),
        )
    )


def with_scrutiny_for(member: Member, records: QuerySet[Record]) -> QuerySet[Any]:
    """It is empty on the records of a vendor that the member belongs to."""
    return _with_scrutiny(records, When(of_own_vendor(member, "order"), then=Value("")))


def under_scrutiny(records: QuerySet[Any], scrutiny: str) -> QuerySet[Any]:
    """Queries are few, so starting from them spares working out the scrutiny of every record."""
    reviewed = Exists(_reviews())
    if scrutiny == Scrutiny.NONE:
        return records.filter(~reviewed)
    queried = Q(pk__in=Review._base_manager.filter(agreed=False).values("record"))  # It only narrows `records`.
    if scrutiny == Scrutiny.AGREED:
        return records.filter(reviewed, ~queried | Q(scrutiny=scrutiny))
    return records.filter(queried, scrutiny=scrutiny)


def filtered(records: QuerySet[Any], wanted: Mapping[str, Any]) -> QuerySet[Any]:
    lookups = {
        "plan": "order__plan",
        "verdict": "verdict",
        "since": "issued_on__gte",
        "until": "issued_on__lte",
    }
    records = records.filter(**{lookup: wanted[name] for name, lookup in lookups.items() if wanted.get(name)})
    records = records.filter(_STATUSES.get(wanted.get("status", ""), Q()))
    if wanted.get("review"):
        records = under_scrutiny(records, wanted["review"])
    return searched(records, wanted.get("q", ""), "search_text", "order__vendor__name", plan="order__plan")


def register_rows(records: Iterable[Any]) -> Rows:
    columns = _columns()
    yield [title for title, _read in columns]
    for record in records:
        yield [read(record) for _title, read in columns]


def _columns() -> list[tuple[str, Any]]:
    def particular(name: str) -> Any:
        return lambda record: record.particulars[name]

    signed = _("Signed (%(zone)s)") % {"zone": timezone.get_current_timezone_name()}
    return [
        (_("Report"), lambda record: record.number),
        (_("Date of issue"), lambda record: record.issued_on),
        (_("Work order"), particular("order")),
        (_("Test"), lambda record: record.order.scheme.title),
        (_("Customer"), particular("customer")),
        (_("Product name"), particular("name")),
        (_("Manufacturer"), particular("manufacturer")),
        (_("Model"), particular("model")),
        (_("Firmware version"), particular("firmware")),
        (_("Verdict"), lambda record: Verdict(record.verdict).label),
        (_("Status"), lambda record: record.status.label),
        (_("Replaced by"), lambda record: getattr(record, "replacement", None)),
        (_("Signed by"), lambda record: record.signer_name),
        (_("Audit"), lambda record: Scrutiny(record.scrutiny).label if record.scrutiny else None),
        (_("Certificate fingerprint (SHA-256)"), lambda record: record.key.fingerprint),
        (_("SHA-256 of the report"), lambda record: record.report_sha256),
        (_("SHA-256 of the bundle"), lambda record: record.bundle_sha256),
        (_("Head of the audit trail"), lambda record: f"{record.chain_sequence}:{record.chain_hash}"),
        (signed, lambda record: record.signed_at),
        (_("Key compromised from"), lambda record: record.key.compromised_since),
    ]
