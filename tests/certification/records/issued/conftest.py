"""These tests begin with an issued record. Signing takes a second, so a module signs once, and each test is undone."""

from copy import deepcopy

import pytest
from django.db import transaction

from certification.records.models import Record
from certification.tenancy import tenant
from tests.support.cast import make_cast
from tests.support.records import counted, sign


@pytest.fixture(scope="module")
def cast_with_a_record(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        cast = make_cast()
        with tenant(cast.lab):
            sign(cast, counted(cast, 2, 3))
        yield cast
        transaction.set_rollback(True)


@pytest.fixture
def cast(cast_with_a_record, db):
    with tenant(cast_with_a_record.lab):
        yield deepcopy(cast_with_a_record)


@pytest.fixture
def record(cast):
    """A pass at the second attempt."""
    return Record.objects.get()
