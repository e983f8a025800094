"""The demonstration's current campaign depends on the day and hour at which it is started."""

import pytest
import time_machine
from django.utils import timezone

from certification.tenancy import tenant
from portal.demo import meters
from portal.demo.cast import create_cast
from routeb.models import Week
from tests.routeb.portal.lab import Lab, at

MOMENTS = [(0, "00:01"), (0, "10:30"), (0, "12:01"), (4, "10:59"), (4, "11:01"), (6, "23:59")]


def current_week():
    return Week.objects.exclude(confirmed_at=None).latest("monday")


@pytest.mark.acceptance
@pytest.mark.parametrize(("day", "hour"), MOMENTS)
def test_a_current_campaign_has_uploads_at_any_time_of_the_week(db, monkeypatch, day, hour):
    sent = []

    def deliver(_url, files):
        sent.extend(files)
        lab.deliver(current_week(), files)

    def work_until(what, condition):
        lab.work()
        assert condition(), what

    monkeypatch.setattr(meters.ftp, "upload", deliver)
    monkeypatch.setattr(meters, "wait_for", work_until)
    with time_machine.travel(at(day, hour).timestamp()) as clock, tenant((cast := create_cast()).lab):
        lab = Lab(cast, clock)
        lab.inbox_is_up(since=timezone.now())
        meters.set_up_bench(cast)
        meters.current_campaign(cast, keep_uploading=False)
        assert timezone.now() < current_week().at(4, 11)
        assert sent
