"""A job that meets an outage waits for it to end."""

import errno

import pytest
import time_machine
from django.core.files.storage import default_storage
from django.db import OperationalError, connection
from django.utils import timezone

from certification.files import MissingFile
from certification.models import AuditEntry, Notification
from certification.records import drafting, issuing, jobs
from certification.records.chain import lab_findings
from certification.records.models import Record, Signing, State
from certification.records.services import auditing, review
from certification.records.tasks import recheck_records
from certification.text import load
from tests.certification.records.jobs import approved, before, nothing_was_issued
from tests.support.records import issued, worked


@pytest.fixture
def clock():
    with time_machine.travel(timezone.now(), tick=False) as clock:
        yield clock


@pytest.fixture
def committing(transactional_db, monkeypatch):
    for module in (review.__name__, "certification.notifications"):
        monkeypatch.setattr(f"{module}.enqueue_on_commit", lambda task: None)


def failing(error):
    def fail(*_arguments, **_options):
        raise error

    return fail


def lose_the_database():
    """PostgreSQL really drops the connection. Then either database refuses the next two statements."""
    refusals = [OperationalError("the database is away")] * 2

    def refuse(execute, *arguments):
        if refusals:
            raise refusals.pop()
        connection.execute_wrappers.remove(refuse)
        return execute(*arguments)

    try:
        if connection.vendor == "postgresql":
            connection.cursor().execute("SELECT pg_terminate_backend(pg_backend_pid())")
    finally:
        connection.execute_wrappers.append(refuse)


def is_postponed(signing):
    told = AuditEntry.objects.filter(action__in=["review.not_signed", "record.signed"]).exists()
    return (signing.state, signing.findings, told) == (State.WAITING, [], False) and nothing_was_issued(signing)


def test_signing_outlasts_more_failures_of_the_store_than_it_has_attempts(cast, monkeypatch, clock):
    signing = approved(cast, 3)
    with monkeypatch.context() as outage:
        outage.setattr(default_storage, "open", failing(OSError("the object store is away")))
        for _sweep in range(jobs.ATTEMPTS + 1):
            assert is_postponed(worked(signing))
            assert worked(signing).attempt == signing.outages  # Not again before the pause is over.
            clock.shift(jobs.LEASE)
    assert signing.outages == jobs.ATTEMPTS + 1
    assert "Trying again" in str(load(signing.stage))
    # On a full disk, Python's tempfile raises the second.
    for error in (OSError(errno.ENOSPC, "No space left on device"), FileNotFoundError("No usable temporary directory")):
        before(monkeypatch, drafting, "store", failing(error))
        assert is_postponed(worked(signing))
        clock.shift(jobs.LEASE)
    assert issued(signing).number.endswith("-0001")


def test_signing_outlasts_the_loss_of_the_database_before_and_inside_its_transaction(
    committing, cast, monkeypatch, clock
):
    monkeypatch.setattr(jobs, "_PAUSE_SECONDS", 0)
    signing = approved(cast, 3)
    for module, step in ((drafting, "_pack"), (issuing, "_announce")):
        before(monkeypatch, module, step, lose_the_database)
        assert is_postponed(worked(signing))
        clock.shift(jobs.LEASE)
    assert issued(signing).number.endswith("-0001")
    assert Notification.objects.filter(member=cast.auditor, path=signing.record.get_absolute_url()).count() == 1
    assert list(lab_findings(cast.lab)) == []


def test_a_commit_whose_answer_was_lost_is_not_signed_again(cast, monkeypatch):
    commit = issuing._commit

    def unanswered(*arguments):
        commit(*arguments)
        raise OperationalError("the connection was lost")

    monkeypatch.setattr(issuing, "_commit", unanswered)
    assert issued(approved(cast, 3)) == Record.objects.get()


@pytest.mark.parametrize(("error", "outages"), [(MissingFile(), 0), (PermissionError(), jobs.OUTAGES)])
def test_a_missing_file_and_an_outage_without_end_stop_the_job(cast, monkeypatch, error, outages):
    signing = approved(cast, 3)
    Signing.objects.update(attempt=outages, outages=outages)
    monkeypatch.setattr(default_storage, "open", failing(error))
    assert worked(signing).state == State.FAILED
    assert ("PermissionError" if outages else "A file is missing") in str(signing.findings)


def test_an_outage_is_no_finding_against_a_record(cast, record, monkeypatch, clock):
    job = auditing.judge_again(record, actor=cast.auditor)
    with monkeypatch.context() as outage:
        outage.setattr(default_storage, "open", failing(OSError("the object store is away")))
        recheck_records()
    clock.shift(jobs.LEASE)
    recheck_records()
    job.refresh_from_db()
    assert (job.state, job.outages, job.reproduced, job.findings) == (State.DONE, 1, True, [])
