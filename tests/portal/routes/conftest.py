import pytest
import time_machine
from django.db import transaction

from tests.routeb.portal.lab import at


@pytest.fixture(scope="module")
def world(django_db_setup, django_db_blocker):
    """Built once for a module, in a transaction that is then undone. So nothing is queued, and no rig is called."""
    from tests.portal.routes.world import build_world

    with (
        django_db_blocker.unblock(),
        time_machine.travel(at(-7, "10:00").timestamp()) as clock,
        transaction.atomic(),
    ):
        yield build_world(clock)
        transaction.set_rollback(True)
