"""A worker imports the pages when it first makes a link. That takes half a second, so it must hold no lock."""

import pytest
import time_machine
from django.db import connection
from django.urls import URLResolver, clear_url_caches

from certification.operations.tasks import remind_of_calibrations
from certification.records.jobs import ATTEMPTS
from certification.records.models import Signing
from certification.records.services import review
from certification.records.tasks import sign_approved
from ocpp_gateway.models import Run
from ocpp_gateway.runs.advancing import MOST_LOST_WORKERS, take_step
from ocpp_gateway.runs.starting import start_official_run
from tests.certification.lab.making import bay, instrument
from tests.ocpp_gateway.runs.stand import as_if_connected, prepared
from tests.routeb.portal.lab import Lab, at
from tests.support.records import in_review


def signing(cast, clock):
    review.approve(in_review(cast, 3), actor=cast.manager, address_confirmed=True)
    return sign_approved


def failing_to_sign(cast, clock):
    work = signing(cast, clock)
    Signing.objects.update(attempt=ATTEMPTS)
    return work


def ending_a_run(cast, clock):
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    run = start_official_run(campaign, actor=cast.staff)
    Run.objects.update(lost_workers=MOST_LOST_WORKERS)
    return lambda: take_step(str(run.pk))


def watching_a_week(cast, clock):
    lab = Lab(cast, clock)
    lab.set_up_bench(meter_models=1, brands="A")
    lab.inbox_is_up()
    lab.move_to(lab.fit(lab.scheduled()[0]).at(1, 12))
    return lab.work


def reminding(cast, clock):
    instrument(cast, days=3, bay=bay(cast))
    return remind_of_calibrations


@pytest.mark.parametrize("prepare", [signing, failing_to_sign, ending_a_run, watching_a_week, reminding])
def test_the_first_link_is_made_outside_every_transaction(cast, monkeypatch, prepare):
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        work, depths, populate = prepare(cast, clock), set(), URLResolver._populate
        clear_url_caches()
        monkeypatch.setattr(
            URLResolver, "_populate", lambda it: depths.add(len(connection.atomic_blocks)) or populate(it)
        )
        work()
    assert depths == {len(connection.atomic_blocks)}
