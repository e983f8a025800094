"""Removing the stored files that no row names any more. Tenants share a file by its hash."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import IO

from django.apps import apps
from django.core.cache import cache
from django.db import DatabaseError
from django.db.models import Model
from django.utils import timezone

from certification.files import Stored, remove_stored, store
from certification.models import AuditEntry, LooseFile, Organisation, WorkOrder
from certification.quotas.usage import FILE_OVERHEAD, require_room

GRACE = timedelta(minutes=10)  # Far longer than anything takes from storing a file to writing its row.
_BATCH = 500
_HOLDS = [f"file-removals-held-{number}" for number in range(64)]  # Each backup takes the first that is free.
_LONGEST_HOLD_SECONDS = 24 * 3600


def store_within_quota(order: WorkOrder, content: IO[bytes]) -> Stored:
    """If the caller then writes no row for the file, it is removed again."""
    require_room(order.lab, order.vendor, content.seek(0, 2) + FILE_OVERHEAD)
    stored = store(content)
    let_go(order.vendor, [(stored.sha256, stored.size)])
    return stored


def let_go(vendor: Organisation, files: Iterable[tuple[str, int]]) -> None:
    """Takes each file's hash and size. It is removed unless a row names it once `GRACE` has passed."""
    now = timezone.now()
    loose = [LooseFile(sha256=sha256, size=size, vendor=vendor, touched_at=now) for sha256, size in dict(files).items()]
    LooseFile.objects.bulk_create(loose, update_conflicts=True, unique_fields=["sha256"], update_fields=["touched_at"])


def remove_unnamed() -> None:
    due = LooseFile.objects.filter(touched_at__lt=timezone.now() - GRACE)
    while hashes := set(due.values_list("pk", flat=True)[:_BATCH]):
        named = _named(hashes)
        due.filter(pk__in=named).delete()
        for sha256 in hashes - named:
            if cache.get_many(_HOLDS):
                return
            # Whoever has stored the same bytes since the rows were searched has touched it, so it is no longer due.
            if due.filter(pk=sha256).update(is_going=True, touched_at=timezone.now()):
                remove_stored(sha256)
                LooseFile.objects.filter(pk=sha256).delete()


@contextmanager
def removals_held() -> Iterator[None]:
    """For a backup, which must find each file that its snapshot of the rows names. Several may run at once."""
    hold = None
    with suppress(DatabaseError):  # The backup says what is wrong with the database.
        hold = next((hold for hold in _HOLDS if cache.add(hold, True, _LONGEST_HOLD_SECONDS)), None)
    try:
        yield
    finally:
        if hold:
            with suppress(DatabaseError):
                cache.delete(hold)


def naming_columns(models: Collection[type[Model]]) -> list[tuple[type[Model], str]]:
    """A stored file is named by the logo, by a column whose name ends in `sha256`, or by an audit entry's value."""
    columns = [
        (model, field.name)
        for model in models
        for field in model._meta.fields
        if field.name.endswith(("sha256", "logo")) and model._meta.db_table != LooseFile._meta.db_table
    ]
    trail = [(model, "values__sha256") for model in models if model._meta.db_table == AuditEntry._meta.db_table]
    return columns + trail


def _named(hashes: set[str]) -> set[str]:
    """By any tenant."""
    return {
        sha256
        for model, column in naming_columns(apps.get_models())
        for sha256 in model._base_manager.filter(**{f"{column}__in": list(hashes)}).values_list(column, flat=True)
    }
