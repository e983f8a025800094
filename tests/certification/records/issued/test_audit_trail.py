"""What someone can do with SQL, once they have lifted the triggers."""

import io
import json
from contextlib import redirect_stdout

import pytest
from django.core.management import call_command
from django.db import connection

from certification.audit import chain_head
from certification.models import AuditEntry
from certification.models.append_only import drop_triggers
from certification.records.services.amendments import withdraw_record
from certification.verify.trail import link_hash
from tests.support.cast import client_of
from tests.support.records import counted


def sql(statement, *values):
    drop_triggers()
    with connection.cursor() as cursor:
        cursor.execute(statement.replace("ENTRIES", AuditEntry._meta.db_table), values)
        assert cursor.rowcount


def findings(cast, *options):
    printed, code = io.StringIO(), 0
    with redirect_stdout(printed):
        try:
            call_command("check_audit_trail", "--json", "--lab", cast.lab.name, *options)
        except SystemExit as end:
            code = end.code
    (lab,) = json.loads(printed.getvalue())["labs"]
    assert code == bool(lab["findings"]) != lab["intact"]
    return lab["findings"]


def entry(action):
    return AuditEntry.objects.filter(action=action).first()


@pytest.mark.parametrize("change", ["actor_name = 'Someone else'", "at = 'yesterday'"])
def test_an_altered_entry_is_named_by_the_command_and_on_the_records_page(cast, record, change):
    assert findings(cast) == []
    altered = entry("order.accepted")
    sql(f"UPDATE ENTRIES SET {change} WHERE id = %s", altered.pk)
    finding = f"Audit entry {altered.sequence} was altered: it does not match its hash."
    assert findings(cast) == [finding]
    assert finding in client_of(cast.auditor).get(record.get_absolute_url()).text


def test_a_deleted_entry_is_named(cast, record):
    deleted = entry("result.recorded")
    sql("DELETE FROM ENTRIES WHERE id = %s", deleted.pk)
    assert findings(cast) == [f"Audit entry {deleted.sequence} is missing."]


def test_an_entry_with_its_own_hash_made_good_breaks_the_next_link(cast, record):
    altered = entry("order.accepted")
    altered.actor_name = "X"
    sql("UPDATE ENTRIES SET actor_name = 'X', hash = %s WHERE id = %s", link_hash(altered.hashed_content()), altered.pk)
    assert findings(cast) == [f"Audit entry {altered.sequence + 1} does not follow from the entry before it."]


def test_a_chain_rewritten_to_its_end_no_longer_holds_the_signed_head(cast, record):
    drop_triggers()
    previous = "0" * 64
    for each in AuditEntry.objects.all():
        each.actor_name, each.previous_hash = "X", previous
        each.hash = previous = link_hash(each.hashed_content())
        each.save()
    assert findings(cast) == [
        f"The audit trail was rewritten or cut short: entry {record.chain_sequence} is not the one that {record} names."
    ]
    sql("UPDATE records_record SET chain_hash = %s", AuditEntry.objects.get(sequence=record.chain_sequence).hash)
    assert findings(cast) == [f"The record of report {record} differs from what was signed."]


def test_a_tail_cut_off_after_the_last_record_shows_only_against_a_noted_head(cast, record):
    counted(cast, 3)
    head = chain_head(cast.lab)
    noted = ["--head", f"{head.sequence}:{head.hash}"]
    assert findings(cast, *noted) == []
    sql("DELETE FROM ENTRIES WHERE id = %s", head.pk)
    assert findings(cast) == []
    assert "cut short" in findings(cast, *noted)[0]


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        (["UPDATE records_record SET verdict = 'fail'"], "differs from what was signed"),
        (["UPDATE records_record SET bundle_sha256 = report_sha256"], "not those that the audit trail names"),
        (["DELETE FROM records_withdrawal"], "is no longer marked so"),
        (
            [f"DELETE FROM records_{table}" for table in ("withdrawal", "signing", "outcomelist", "record")],
            "record is gone",
        ),
    ],
)
def test_a_record_that_was_altered_or_removed_is_named(cast, record, statements, words):
    withdraw_record(record, actor=cast.manager, reason="The wrong sample.")
    for statement in statements:
        sql(statement)
    assert words in findings(cast)[0]


def test_a_record_whose_particulars_were_altered_is_named(cast, record):
    sql("UPDATE records_record SET particulars = %s", json.dumps({**record.particulars, "firmware": "2.0"}))
    assert "differs from what was signed" in findings(cast)[0]
