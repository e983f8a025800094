"""Signing closes a Route B campaign's inbox and bookings. Its record must still hold after that."""

import pytest
import time_machine

from certification.records.services import desk
from certification.records.services.amendments import amend
from certification.records.tasks import recheck_records
from routeb.services import answers
from tests.routeb.portal.lab import Lab, at
from tests.support.cast import client_of
from tests.support.records import issued, sign


@pytest.fixture
def lab(cast):
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        yield Lab(cast, clock)


def test_it_is_judged_again_followed_to_its_module_and_amended(lab, cast):
    lab.set_up_bench(meter_models=1, brands="A")
    lab.inbox_is_up()
    week = lab.hold(lab.scheduled()[0])
    for test, flag in {raised[:2] for raised in answers.open_flags(week)}:
        answers.answer_flag(week, test, flag, actor=cast.staff, text="Looked into.")
    lab.work()
    record = sign(cast, week.campaign)

    job = desk.judge_again(record, actor=cast.auditor)
    recheck_records()
    job.refresh_from_db()
    assert (record.verdict, job.authentic, job.reproduced, job.findings) == ("pass", True, True, [])

    auditor = client_of(cast.auditor)
    _check, link = auditor.get(record.get_absolute_url()).context["rows"][0]["checks"][0]
    assert week.fittings[0].meter.id in auditor.get(link, follow=True).text

    second = issued(amend(record, actor=cast.manager, reason="In Chinese.", language="zh-hant", address_confirmed=True))
    assert second.evidence_digest == record.evidence_digest
