"""The demonstration's current campaign depends on the day and hour at which it is started."""

import pytest
import time_machine
from django.utils import timezone

from certification.inbox.receiving import receive
from certification.tenancy import tenant
from portal.demo import meters
from portal.demo.cast import create_cast
from routeb.evidence import sources
from routeb.models import Week
from routeb.scores.coverage import Coverage
from routeb.scores.shown import ShownWeek
from tests.routeb.portal.lab import Lab, at

LONG = [(0, "00:01"), (0, "12:01"), (0, "13:05"), (4, "10:59"), (4, "12:20"), (6, "23:59")]
MOMENTS = [(5, "10:00"), *(pytest.param(*each, marks=pytest.mark.acceptance) for each in LONG)]


def current_week():
    return Week.objects.exclude(confirmed_at=None).latest("monday")


@pytest.mark.parametrize(("day", "hour"), MOMENTS)
def test_a_week_is_in_progress_at_any_time_of_the_week(db, monkeypatch, day, hour):
    def deliver(_url, files):
        for file in files:
            receive(sources.login_of(cast.lab), file.name, file.data, received_at=timezone.now())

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
        week = current_week()
        shown = ShownWeek.of(week, for_vendor=True)
        assert (week.start < timezone.now(), shown.summary, week.warnings.keys() & {"captures", "references"}) == (
            True,
            None,
            set(),
        )
        assert all(module.reading["on_time"] > 50 for module in shown.modules)
        assert min(Coverage.of(week).captured[0], Coverage.of(week).referenced[0]) > 50
