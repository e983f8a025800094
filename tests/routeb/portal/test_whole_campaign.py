import time
from datetime import UTC

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from certification.files import read_stored
from certification.models import Progress
from certification.records.access import current_record
from certification.records.services import amendments, auditing
from certification.records.services.keys import current_key
from certification.records.tasks import recheck_records
from routeb.campaigns import follow_ups
from routeb.campaigns.standing import tally_of
from routeb.evidence import answers
from routeb.judging.bench import Combination
from routeb.judging.campaign import State
from routeb.models import Memorandum
from routeb.scores.stored import open_flags
from tests.support.cast import client_of
from tests.support.command import gridcert


@pytest.fixture
def server_in_honolulu(settings):
    """Eighteen hours behind the lab, so that most of Monday's morning is still Sunday."""
    settings.TIME_ZONE = "Pacific/Honolulu"
    assert time.strftime("%z") == "-1000"


def answer_all(lab, week):
    for test, flag in {raised[:2] for raised in open_flags(week)}:
        answers.answer_flag(week, test, flag, actor=lab.staff, text="Looked into; nothing amiss.")
    lab.work()


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param({"meter_models": 2, "brands": "AB", "fan_models": 1}, id="two-weeks-of-2"),
        pytest.param(
            {"meter_models": 10, "brands": "ABCDEF", "fan_models": 6},
            id="six-weeks-of-60",
            marks=[pytest.mark.acceptance, pytest.mark.timeout(1800)],
        ),
    ],
)
def test_a_campaign_goes_through_retest_and_clarification_to_its_memorandum(lab, server_in_honolulu, shape, tmp_path):
    cast = lab.cast
    lab.set_up_bench(**shape)
    lab.inbox_is_up()
    weeks = lab.scheduled()
    campaign, rotation = weeks[0].campaign, weeks[0].rotation
    assert [len(week.fittings) for week in weeks] == [shape["meter_models"] * shape["fan_models"]] * len(
        shape["brands"]
    )
    assert weeks[0].start.astimezone(UTC).isoformat() == "2026-03-02T04:00:00+00:00"

    mended, bad = Combination("M1", "B", "F1"), Combination("M2", "B", "F1")
    meter_of = {each.combination: each.meter.id for each in weeks[1].fittings}
    for week in weeks:
        faults = {"dropout": [meter_of[mended]], "stuck": [meter_of[bad]]} if week == weeks[1] else {}
        answer_all(lab, lab.hold(week, **faults))
    assert [tally_of(rotation).state_of(each) for each in (mended, bad)] == [State.AWAITING_RETEST] * 2
    assert campaign.order.scheme.standing(campaign).verdict == "incomplete"

    retest = follow_ups.schedule_follow_up(campaign, "B", actor=lab.staff)
    assert ({each.combination for each in retest.fittings}, retest.tests) == ({mended, bad}, ["INT-HAN-1"])
    assert (retest.monday - weeks[-1].monday).days == 7
    answer_all(lab, lab.hold(retest, stuck=[meter_of[bad]]))
    tally = tally_of(rotation)
    assert (tally.state_of(mended), tally.state_of(bad)) == (State.PASSED_ON_RETEST, State.AWAITING_RULING)
    assert follow_ups.propose_follow_ups(rotation) == []

    ruling = {"party": "meter", "reason": "The meter freezes its registers.", "attendees": "All three parties"}
    follow_ups.record_ruling(campaign, bad, actor=lab.staff, held_on=retest.friday, **ruling)
    signing = lab.sign(campaign)
    assert campaign.progress == Progress.SIGNED, vars(signing)
    record = current_record(campaign.order)
    assert record.verdict == "pass"
    rotation.box.refresh_from_db()
    assert rotation.box.closed_at

    (tmp_path / "bundle.zip").write_bytes(read_stored(record.bundle_sha256))
    (tmp_path / "report.pdf").write_bytes(read_stored(record.report_sha256))
    (tmp_path / "lab.pem").write_text(current_key(cast.lab).certificate)
    verified = gridcert("verify", tmp_path / "bundle.zip", "--trust", tmp_path / "lab.pem", timeout=900)
    assert verified.returncode == 0, verified.stdout + verified.stderr

    recheck = auditing.judge_again(record, actor=cast.auditor)
    recheck_records()
    recheck.refresh_from_db()
    assert (recheck.state, recheck.findings) == ("done", [])
    excused = next(check for check in record.outcomes[0].checks if check.verdict == "skipped")
    assert campaign.order.scheme.outcome_path(campaign, record.outcomes[0], excused) == retest.path_to(meter_of[bad])

    today = cast.lab.today
    staff, vendor, after = client_of(lab.staff), client_of(cast.vendor), reverse("routeb:after", args=[campaign.pk])
    handover = {"on": today, "modules": "V W X Y Z", "firmware": SimpleUploadedFile("x1.bin", b"\x01")}
    staff.post(reverse("routeb:hand_over", args=[campaign.pk]), handover)
    vendor.post(
        reverse("routeb:memorandum_request", args=[campaign.pk]), {"reports": SimpleUploadedFile("r.pdf", b"r")}
    )
    memorandum = Memorandum.objects.get(campaign=campaign)
    staff.post(reverse("routeb:memorandum_signing", args=[memorandum.pk]), {"number": "MOU-1", "signed_on": today})
    assert "In force" in vendor.get(after).text
    assert staff.get(reverse("routeb:memorandum_file", args=[memorandum.pk, "firmware"])).getvalue() == b"\x01"
    public = reverse("routeb:public_list", args=[cast.lab.pk])
    assert "Example X1" not in Client().get(public).text
    staff.post(reverse("routeb:listing", args=[memorandum.pk]), {"listed": "yes"})
    assert "Example X1" in Client().get(public).text
    amendments.withdraw_record(record, actor=cast.manager, reason="Issued by mistake")
    assert "Example X1" not in Client().get(public).text
