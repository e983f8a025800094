"""What happens to a bench and its records between one week and the next."""

import json
from datetime import timedelta

from django.urls import reverse

from routeb.campaigns import follow_ups, scheduling, setup
from routeb.models import Week
from routeb.scores.shown import ShownWeek
from routeb.scores.stored import open_flags, score_document
from routeb.simulator.simulation import Simulation
from tests.routeb.portal.lab import MONDAY, files_of
from tests.support.cast import client_of
from tests.support.records import evidence_of

FIRST, SECOND = "07100000", "07100001"


def test_a_retest_leaves_out_the_rows_of_the_campaigns_other_meters(lab, week):
    lab.hold(week, silent=[FIRST])
    retest = lab.fit(follow_ups.schedule_follow_up(week.campaign, "A", actor=lab.staff))
    for meter, faults in ((SECOND, {"garbled": []}), ("999", {})):
        lab.deliver(retest, files_of(Simulation(retest.monday, [meter], faults=faults))[:3])
    retest = lab.hold(retest)
    findings = score_document(retest.scores.last())["findings"]
    assert [(each["rule"], "_999_" in each["file"]) for each in findings] == [("unknown-meter", True)] * 3


def test_the_swap_sheet_starts_from_whichever_campaign_had_the_panel_last(lab):
    def sheet(week):
        page = client_of(lab.staff).get(reverse("routeb:swap_sheet", args=[week.pk]))
        swaps = [swap for panel in page.context["panels"] for swap in panel.swaps]
        return [swap.before and swap.before.serial for swap in swaps], "Module (put in)" in page.text

    lab.set_up_bench(brands="ABC")
    first, second, third = lab.scheduled()
    assert [sheet(first), sheet(third)] == [([None, None], True), (["B1-1", "B1-2"], False)]
    lab.fit(first)
    scheduling.postpone(second, actor=lab.staff, weeks=3, reason="The FAN modules are late.")
    lab.scheduled(MONDAY + timedelta(weeks=1), vendor=lab.cast.other_vendor)
    assert sheet(second) == (["C1-1", "C1-2"], True)


def test_a_module_that_moves_stays_in_its_earlier_weeks_and_a_slip_is_corrected_in_all(lab):
    lab.set_up_bench()
    lab.inbox_is_up()
    first, second = lab.scheduled()
    setup.place_modules(first.campaign, actor=lab.staff, modules={FIRST: "HAN-l"})
    lab.hold(first)
    staff, path = client_of(lab.staff), reverse("routeb:modules", args=[first.rotation_id])
    staff.post(path, {f"meter-{SECOND}": "HAN-l", "reason": "The meter died.", "moved": "on"})
    staff.post(path, {f"meter-{SECOND}": "HAN-1", "reason": "Mistyped."})
    first, second = Week.objects.all()
    assert [line.serial for line in ShownWeek.of(first, for_vendor=False).modules] == ["HAN-1", ""]
    assert second.modules == {SECOND: "HAN-1"}
    assert json.loads(evidence_of(first.campaign)["campaign.json"])["weeks"][0]["modules"] == {FIRST: "HAN-1"}
    history = " ".join(str(entry.sentence) for entry in first.order.history.all())
    assert f"({SECOND}: HAN-l → HAN-1): Mistyped." in history


def test_a_flag_is_answered_in_two_parts_with_the_forms_own_defaults(lab, week):
    week = lab.hold(week, late=[])
    staff, path = client_of(lab.staff), reverse("routeb:flag", args=[week.pk, "INT-HAN-1", "mostly-late"])
    staff.post(path, {"subjects": [f"m:{FIRST}"], "text": "Too late.", "failed": [FIRST]})
    lab.work()
    form = staff.get(path).context["form"]
    assert staff.post(path, {name: form[name].value() for name in ("subjects", "failed")} | {"text": "No harm."}).url
    lab.work()
    assert "mostly-late" not in [flag.flag for flag in open_flags(week)]
    assert week.scores.last().summary["tests"]["INT-HAN-1"]["modules"] == {FIRST: "fail", SECOND: "pass"}
