"""A vendor's quota, what it may delete, and what nobody may."""

import io
from datetime import timedelta
from uuid import uuid4

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from certification.files import every_stored, store
from certification.inbox import names
from certification.inbox.limits import NoRoom
from certification.inbox.models import Rename, Upload
from certification.inbox.receiving import receive
from certification.models import AuditEntry, LooseFile, WorkOrder
from certification.quotas import loose_files, services
from certification.quotas.usage import usage_of
from certification.refusal import Refused
from certification.services.applications import attach_document
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.models import Attachment, Attempt, Charger, JournalEntry, Run
from ocpp_gateway.runs.prompts import answer_prompt
from ocpp_gateway.runs.starting import start_official_run, start_rehearsal
from ocpp_gateway.services.chargers import charger_of
from tests.ocpp_gateway.runs.stand import as_if_connected, draft, prepared
from tests.portal.routes.world import ask
from tests.support.cast import client_of

MIB = 2**20
EVIDENCE = [Rename, Attachment, Attempt, JournalEntry, Upload]


def used(cast):
    return usage_of(cast.lab, cast.vendor.organisation).used


def attach(cast, order, content, vendor=None):
    return attach_document(order, "manual", "a.pdf", io.BytesIO(content), actor=vendor or cast.vendor).sha256


def swept():
    """The stored files, once the grace has passed."""
    LooseFile.objects.update(touched_at=timezone.now() - loose_files.GRACE - timedelta(seconds=1))
    loose_files.remove_unnamed()
    return set(every_stored())


def filled(run, content):
    """Gives it a row in each table of evidence, and ends it."""
    now = timezone.now()
    upload = receive(run.drop_box, "a.log", content, received_at=now)
    names.rename(run.drop_box, "a.log", "b.log")
    run.attempts.create(case="PEA-01", verdict="pass", stored_outcome={}, started_at=now, ended_at=now)
    Run.objects.filter(pk=run.pk).update(ended_at=now)
    Charger.objects.filter(pk=run.charger_id).update(is_held=False, connection="")
    return upload.sha256


def rehearsal(cast, order):
    as_if_connected(order, "rehearsal")
    return start_rehearsal(order, actor=cast.vendor, cases=["PEA-01"])


def official_run(cast):
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    return start_official_run(campaign, actor=cast.staff, cases=["PEA-01"])


def test_deleting_rehearsals_frees_their_bytes_and_spares_official_evidence_with_the_same_hash(cast):
    official = official_run(cast)
    order, shared = official.charger.order, filled(official, b"the same log")
    rows, credential = [model.objects.count() for model in EVIDENCE], credential_of(charger_of(order, "rehearsal"))
    assert used(cast) == 0
    filled(rehearsal(cast, order), b"the same log")
    own = filled(rehearsal(cast, order), b"r" * MIB)
    assert MIB < used(cast) < 1.1 * MIB

    client_of(cast.vendor).post(reverse("rehearsals_delete", args=[order.pk]))
    assert (used(cast), {shared, own} & swept()) == (0, {shared})
    assert [model.objects.count() for model in EVIDENCE] == rows
    assert credential_of(charger_of(order, "rehearsal")) == credential
    assert order.history.last().action == "charger.rehearsals_deleted"
    assert rehearsal(cast, order).number == 1


@pytest.mark.skipif(connection.vendor != "sqlite", reason="only SQLite's writers wait for each other")
def test_deleting_rehearsals_does_not_read_through_the_other_journals(cast):
    filled(rehearsal(cast, order := draft(cast)), b"a log")
    with CaptureQueriesContext(connection) as queries:
        services.delete_rehearsals(order, actor=cast.vendor)
    table = JournalEntry._meta.db_table
    statements = [query["sql"] for query in queries if table in query["sql"]]
    with connection.cursor() as cursor:
        steps = [row[-1] for each in statements for row in cursor.execute(f"EXPLAIN QUERY PLAN {each}").fetchall()]
    assert any(statement.startswith("DELETE") for statement in statements)
    assert [step for step in steps if step.startswith(f"SCAN {table}")] == []


def test_the_database_refuses_to_delete_official_evidence_or_to_call_it_a_rehearsal(cast):
    run = official_run(cast)
    filled(run, b"a log")
    practice = rehearsal(cast, draft(cast))
    statements = [f"DELETE FROM {model._meta.db_table}" for model in EVIDENCE] + [
        f"UPDATE ocpp_gateway_charger SET purpose = 'other' WHERE id = {run.charger_id}",
        f"UPDATE ocpp_gateway_run SET charger_id = {practice.charger_id}, number = 9 WHERE ended_at IS NOT NULL",
        f"UPDATE ocpp_gateway_journalentry SET kind = 'in' WHERE charger_id = {practice.charger_id}",
    ]
    for statement in statements:
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)


def test_a_draft_goes_whole_and_unaudited_but_not_a_file_that_another_vendor_has_too(cast):
    order = draft(cast)
    shared = attach(cast, order, b"a common manual")
    attach(cast, cast.draft("wallbox", vendor=cast.other_vendor), b"a common manual", cast.other_vendor)
    own, entries = filled(rehearsal(cast, order), b"a draft's log"), AuditEntry.objects.count()
    client_of(cast.vendor).post(reverse("order_delete", args=[order.pk]))
    assert not WorkOrder.objects.filter(pk=order.pk).exists()
    assert (used(cast), {shared, own} & swept(), AuditEntry.objects.count()) == (0, {shared}, entries)


def test_neither_a_submitted_order_nor_a_running_rehearsal_can_be_deleted(cast):
    with pytest.raises(Refused, match="on record"):
        services.delete_draft(cast.submitted(), actor=cast.vendor)
    rehearsal(cast, order := draft(cast))
    with pytest.raises(Refused, match="A run is using"):
        services.delete_draft(order, actor=cast.vendor)


def test_replacing_a_document_again_and_again_stops_at_two_quotas_of_disk(cast):
    services.set_quota(cast.vendor.organisation, 3, actor=cast.manager)
    order, before = draft(cast), swept()
    with pytest.raises(Refused, match="quota of 3 MiB"):
        [attach(cast, order, bytes([number]) * MIB) for number in range(7)]
    assert len(swept() - before) == 1
    attach(cast, order, b"n" * MIB)


def test_a_file_whose_row_was_refused_is_removed(cast):
    order, before = cast.submitted("wallbox", {"phases": 3, "connectors": 1}), swept()
    with pytest.raises(Refused):
        attach(cast, order, uuid4().bytes)  # The store outlives a test, so no other may have left these bytes in it.
    assert swept() == before


def test_a_loose_file_stays_while_a_backup_runs_and_when_it_is_stored_again(cast, monkeypatch):
    sha256 = attach(cast, order := draft(cast), b"wanted again")
    services.delete_draft(order, actor=cast.vendor)
    with loose_files.removals_held():
        with loose_files.removals_held():  # Another backup, which ends first.
            pass
        assert sha256 in swept()
    named = loose_files._named
    monkeypatch.setattr(loose_files, "_named", lambda hashes: (named(hashes), store(b"wanted again"))[0])
    assert sha256 in swept()


def test_a_rehearsals_uploads_and_attachments_are_held_to_the_quota_until_a_manager_raises_it(cast):
    services.set_quota(cast.vendor.organisation, 1, actor=cast.manager)
    run, official, now = rehearsal(cast, draft(cast)), official_run(cast), timezone.now()
    prompt = ask(run, "file")
    with pytest.raises(NoRoom, match="quota of 1 MiB"):
        receive(run.drop_box, "a.log", b"u" * MIB, received_at=now)
    with pytest.raises(Refused, match="quota of 1 MiB"):
        answer_prompt(run, prompt, actor=cast.vendor, file=io.BytesIO(b"p" * MIB), file_name="a.jpg")
    receive(official.drop_box, "a.log", b"u" * MIB, received_at=now)

    client_of(cast.manager).post(reverse("quota", args=[cast.vendor.organisation_id]), {"mib": 5})
    receive(run.drop_box, "a.log", b"u" * MIB, received_at=now)
    answer_prompt(run, prompt, actor=cast.vendor, file=io.BytesIO(b"p" * MIB), file_name="a.jpg")
    assert "2.1\xa0MiB of 5\xa0MiB used" in client_of(cast.vendor).get(reverse("storage")).text


def test_a_quota_may_be_typed_with_a_thousands_separator(cast):
    cast.submitted()
    address, manager = reverse("quota", args=[cast.vendor.organisation_id]), client_of(cast.manager)
    manager.post(address, {"mib": "2,048"})
    assert manager.get(address).context["usage"].limit == 2048 * MIB
