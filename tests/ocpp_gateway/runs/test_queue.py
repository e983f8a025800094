"""Official runs beside more rehearsals than a real worker has threads."""

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from certification.models import AuditEntry, Organisation, Role
from ocpp_gateway.models import Run
from ocpp_gateway.runs.queue import waiting
from ocpp_gateway.runs.starting import REHEARSALS_AT_ONCE, start_official_run, start_rehearsal
from ocpp_gateway.runs.tasks import REHEARSAL_THREADS, sweep_runs
from tests.ocpp_gateway.runs.stand import FEATURES, as_if_connected, ended, fresh, prepared
from tests.support.cast import client_of, join
from tests.support.waiting import eventually

pytestmark = pytest.mark.services("case-worker")


def rehearse(cast, vendor):
    """Its charger never answers, so its first case holds a thread for minutes."""
    order = cast.draft("pea-volta", FEATURES, vendor=vendor, model="Unannounced", name="Unannounced")
    as_if_connected(order, "rehearsal")
    return start_rehearsal(order, actor=vendor)


def test_an_official_run_starts_at_once_and_a_manager_sees_and_cancels_the_rehearsals(services, cast):
    vendors = [join(Organisation.objects.create(kind="vendor", name=f"V{n}"), Role.VENDOR, f"v{n}") for n in range(11)]
    runs = [rehearse(cast, vendor) for vendor in vendors for _each in range(REHEARSALS_AT_ONCE)]
    eventually(lambda: Run.objects.exclude(case="").count() >= REHEARSAL_THREADS)
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    official = start_official_run(campaign, actor=cast.staff, cases=["PEA-06"])
    eventually(lambda: fresh(official).case, seconds=10)

    assert "number 17 in the queue" in client_of(vendors[-1]).get(runs[-1].get_absolute_url()).text
    waiting(official=False).update(due_at=timezone.now() - timedelta(minutes=2))
    manager = client_of(cast.manager)
    status = manager.get(reverse("operations:status")).text
    assert "Running: 16. Waiting for a worker: 17. The first has waited since" in status
    page = manager.get(reverse("chargers:queue")).text
    assert ("V10" in page, "Unannounced" in page, str(runs[0].charger.order_id) in page) == (True, False, False)

    for run in (runs[-1], runs[0]):  # One that waits, and one that runs.
        manager.post(reverse("chargers:queue_cancel", args=[run.pk]))
        sweep_runs()
        assert ended(run, seconds=20).cancelled_by == str(cast.manager)
    assert str(AuditEntry.objects.last()) == "Test manager cancelled a rehearsal of V0."
    eventually(lambda: fresh(runs[REHEARSAL_THREADS]).case)
    services.children["case-worker"].process.kill()  # Its runs must not outlive their rows.
