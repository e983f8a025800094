"""The register of a lab's records: filtering it, and exporting it."""

import io
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from django.db import models
from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Subquery, Value, When
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from certification.pages import searched
from certification.records.models import Currency, Record, Review
from certification.verdicts import Verdict


class Scrutiny(models.TextChoices):
    NONE = "none", gettext_lazy("Not reviewed")
    OPEN = "open", gettext_lazy("Query open")
    ANSWERED = "answered", gettext_lazy("Query answered")
    AGREED = "agreed", gettext_lazy("Agreed")


_SEARCHED = (
    "number",
    "order__number",
    "order__vendor__name",
    "signer_name",
    *(f"particulars__{name}" for name in ("customer", "name", "manufacturer", "model", "serial_number", "firmware")),
)
_CURRENCIES: dict[str, Q] = {
    Currency.CURRENT: Q(withdrawal=None, replacement=None),
    Currency.SUPERSEDED: Q(replacement__isnull=False),
    Currency.WITHDRAWN: Q(withdrawal__isnull=False),
}


def with_scrutiny(records: QuerySet[Record]) -> QuerySet[Any]:
    reviews = Review.objects.filter(record=OuterRef("pk"))
    return records.alias(last_agreed=Subquery(reviews.order_by("-at").values("agreed")[:1])).annotate(
        scrutiny=Case(
            When(Exists(reviews.filter(agreed=False, answer=None)), then=Value(Scrutiny.OPEN.value)),
            When(last_agreed=True, then=Value(Scrutiny.AGREED.value)),
            When(last_agreed=False, then=Value(Scrutiny.ANSWERED.value)),
            default=Value(Scrutiny.NONE.value),
        )
    )


def filtered(records: QuerySet[Any], wanted: Mapping[str, Any]) -> QuerySet[Any]:
    lookups = {
        "plan": "order__plan",
        "verdict": "verdict",
        "review": "scrutiny",
        "since": "signed_at__date__gte",
        "until": "signed_at__date__lte",
    }
    records = records.filter(**{lookup: wanted[name] for name, lookup in lookups.items() if wanted.get(name)})
    return searched(records.filter(_CURRENCIES.get(wanted.get("currency", ""), Q())), wanted.get("q", ""), *_SEARCHED)


def as_workbook(records: Iterable[Any]) -> io.BytesIO:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Register"
    columns = _columns()
    for place, (title, width, _read) in enumerate(columns, 1):
        sheet.cell(1, place, title).font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(place)].width = width
    for row, record in enumerate(records, 2):
        for place, (_title, _width, read) in enumerate(columns, 1):
            if isinstance(value := read(record), datetime):
                sheet.cell(row, place, timezone.make_naive(value)).number_format = "yyyy-mm-dd hh:mm"
            elif value:
                # As text, so that a name that starts with "=" is never a formula.
                sheet.cell(row, place, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value))).data_type = "s"
    sheet.freeze_panes, sheet.auto_filter.ref = "B2", sheet.dimensions
    content = io.BytesIO()
    book.save(content)
    content.seek(0)
    return content


def _columns() -> list[tuple[str, int, Any]]:
    def particular(name: str) -> Any:
        return lambda record: record.particulars[name]

    issued = _("Issued (%(zone)s)") % {"zone": timezone.get_current_timezone_name()}
    return [
        (_("Report"), 15, lambda record: record.number),
        (issued, 22, lambda record: record.signed_at),
        (_("Work order"), 15, particular("order")),
        (_("Test"), 30, lambda record: record.order.scheme.title),
        (_("Customer"), 30, particular("customer")),
        (_("Product name"), 26, particular("name")),
        (_("Manufacturer"), 26, particular("manufacturer")),
        (_("Model"), 16, particular("model")),
        (_("Firmware version"), 18, particular("firmware")),
        (_("Verdict"), 12, lambda record: Verdict(record.verdict).label),
        (_("Status"), 12, lambda record: record.currency.label),
        (_("Replaced by"), 15, lambda record: getattr(record, "replacement", None)),
        (_("Signed by"), 22, lambda record: record.signer_name),
        (_("Audit"), 16, lambda record: Scrutiny(record.scrutiny).label),
        (_("Certificate fingerprint (SHA-256)"), 68, lambda record: record.key.fingerprint),
        (_("SHA-256 of the report"), 68, lambda record: record.report_sha256),
        (_("SHA-256 of the bundle"), 68, lambda record: record.bundle_sha256),
        (_("Head of the audit trail"), 72, lambda record: f"{record.chain_sequence}:{record.chain_hash}"),
    ]
