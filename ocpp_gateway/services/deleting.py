"""Deleting a work order's rehearsals. The caller checks the role."""

import time
from collections.abc import Iterator
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from certification.audit import audit, lock_lab
from certification.inbox.models import DropBox, Name, Rename, Upload
from certification.models import Member, WorkOrder
from certification.quotas.loose_files import let_go
from certification.refusal import Refused
from ocpp_gateway.credentials import credential_of, stored_form
from ocpp_gateway.journal import rows
from ocpp_gateway.journal.connections import CloseCode, close_connection
from ocpp_gateway.models import (
    Attachment,
    Attempt,
    Charger,
    Checkpoint,
    FindingGroup,
    Handshake,
    Purpose,
    SealedCommand,
)
from ocpp_gateway.services.chargers import CHARGER_HELD

_BATCH = 500
_LONGEST_TURN_SECONDS = 0.1


def delete_rehearsals(order: WorkOrder, actor: Member) -> None:
    """A new charger with the same credential takes the old one's place, so no reader meets a journal that shrank."""
    charger = _shut(order)
    if charger is None:
        return
    _delete_bulk(charger)
    with transaction.atomic():
        lock_lab(order.lab)
        if not Charger.objects.filter(pk=charger.pk).exists():  # A second request has finished first.
            return
        credential = credential_of(charger)
        _delete(charger)
        Charger.objects.create(order=order, purpose=Purpose.REHEARSAL, **stored_form(credential))
        if order.number:
            audit(order, "charger.rehearsals_deleted", actor=actor)


def delete_draft(order: WorkOrder) -> None:
    """In the transaction that deletes the order."""
    for charger in order.chargers.all():
        if charger.runs.exists():  # Begun since the rehearsals were deleted.
            raise Refused(CHARGER_HELD)
        _delete(charger)


@transaction.atomic
def _shut(order: WorkOrder) -> Charger | None:
    """From here on nothing connects as this charger, writes to its journal or starts a run on it."""
    lock_lab(order.lab)
    charger = order.chargers.filter(purpose=Purpose.REHEARSAL).first()
    if charger is None:
        return None
    if charger.runs.filter(ended_at=None).exists():
        raise Refused(CHARGER_HELD)
    Charger.objects.filter(pk=charger.pk).update(is_held=True, identity_digest="")
    charger.refresh_from_db(fields=["connection"])
    if charger.is_connected:
        close_connection(charger, charger.connection, CloseCode.NORMAL)
    return charger


def _delete_bulk(charger: Charger) -> None:
    vendor = charger.order.vendor
    for run in charger.runs.all():
        uploads = Upload.objects.filter(box__charger_run=run)
        for names in (Name.objects.filter(box__charger_run=run), Rename.objects.filter(upload__in=uploads)):
            for batch in _batches(names):
                batch.delete()
        for files in (uploads, Attachment.objects.filter(run=run)):
            for batch in _batches(files):
                with transaction.atomic():
                    let_go(vendor, batch.values_list("sha256", "size"))
                    batch.delete()
        with transaction.atomic():
            Attempt.objects.filter(run=run).delete()
            charger.runs.filter(pk=run.pk).delete()
            DropBox.objects.filter(pk__in=[run.drop_box_id]).delete()
    pace = _Pace()
    while last := rows.end_of_page(charger.pk, 0, _BATCH):
        rows.delete_entries(charger.pk, last)
        pace.give_way()


def _delete(charger: Charger) -> None:
    rows.lock_journals([charger.pk])
    rows.delete_entries(charger.pk)
    for model in (Checkpoint, FindingGroup, SealedCommand, Handshake):
        model.objects.filter(charger=charger).delete()
    charger.delete()


def _batches(found: QuerySet[Any]) -> Iterator[QuerySet[Any]]:
    pace = _Pace()
    while ids := list(found.values_list("pk", flat=True)[:_BATCH]):
        yield found.filter(pk__in=ids)
        pace.give_way()


class _Pace:
    """SQLite's writers do not queue. One that is kept waiting tries again within 100 ms, so we pause for as long."""

    def __init__(self) -> None:
        self._since = time.monotonic()

    def give_way(self) -> None:
        if time.monotonic() > self._since + _LONGEST_TURN_SECONDS:
            time.sleep(0.1)
            self._since = time.monotonic()
