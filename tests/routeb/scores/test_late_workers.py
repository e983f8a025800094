"""A worker stalls until its lease has lapsed, and another takes the job over. Then the first one wakes."""

import io

import pytest
from django.utils import timezone

from certification.leases import Lease
from routeb import tasks
from routeb.evidence import supplying
from routeb.models import RunningScore
from routeb.scores import captures, updating
from routeb.scores.stored import LEASE
from tests.routeb.portal.lab import at


@pytest.fixture
def overtaken(lab, monkeypatch):
    def during(module, name, job):
        real, successors = getattr(module, name), []

        def stalling(*arguments, **options):
            if not successors:
                lab.move_to(timezone.now() + 2 * LEASE)
                successors.append(Lease.claim(job, LEASE))
            return real(*arguments, **options)

        monkeypatch.setattr(module, name, stalling)
        return successors

    return during


@pytest.mark.parametrize("moment", [at(1, "12:00"), at(5, "01:00")], ids=["running", "over"])
def test_a_late_scorer_stores_nothing_and_leaves_its_successors_claim(lab, week, overtaken, moment):
    lab.move_to(moment)
    successors = overtaken(updating, "score_week", week)
    tasks.update_week(str(week.pk))
    assert Lease.claim(week, LEASE) is None
    assert not week.scores.exists()
    assert not RunningScore.objects.exists()
    successors[0].require()


def test_a_late_counter_stores_nothing_and_leaves_its_successors_claim(lab, week, overtaken):
    content = io.BytesIO(lab.simulate(week).capture(at(0, "13:00")))
    capture = supplying.add_capture(week, "a.pcap", content, actor=lab.staff)
    successors = overtaken(captures, "read_capture", capture)
    tasks.count_capture(str(capture.pk))
    assert Lease.claim(capture, LEASE) is None
    assert week.captures.get().counts_sha256 == ""
    successors[0].require()
