"""Until both deadlines have passed, nothing that a vendor can reach depends on the reference."""

import io
import json
import re
import zipfile

import openpyxl
import pytest
from django.urls import reverse

from certification.inbox.models import Uptime
from certification.inbox.receiving import receive
from certification.models import Role
from certification.refusal import Refused
from certification.services.people import add_member
from certification.services.tokens import issue_token
from routeb import weeks
from routeb.evidence import supplying
from routeb.judging.folder.reader import read_week
from routeb.judging.score import score_week
from routeb.scores.stored import score_document
from tests.routeb.portal.lab import at
from tests.support.cast import client_of, join

FIRST = "07100000"
ROW = f"20260302_12:05;{FIRST};1.5;2;3\n".encode()


def reference(sell):
    rows = [f"20260302_12:00;{FIRST};{sell};2;3", f"20260302_12:15;{FIRST};{sell + 1};2;3"]
    return "\n".join([*rows, f"20260309_12:15;{FIRST};777777;2;3"]).encode()


def contents(response):
    assert response.status_code == 200
    if response["Content-Type"] == "application/zip":
        archive = zipfile.ZipFile(io.BytesIO(response.getvalue()))
        return {name.partition("/")[2]: archive.read(name).decode() for name in archive.namelist()}
    if "spreadsheet" in response["Content-Type"]:
        return [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(response.getvalue()))]
    return re.sub(r"\b\w{64}\b|(?<=\.)\w{32}\b", "", response.text)  # Without the forms' tokens and stamps.


def all_seen_by(client, week):
    paths = [
        "/",
        week.path_to(FIRST),
        *(reverse(f"routeb:{name}", args=[week.pk]) for name in ("week", "findings", "folder")),
        *(reverse(f"routeb:{name}", args=[week.rotation_id]) for name in ("campaign", "results", "uploads", "trial")),
        reverse("routeb:upload", args=[week.rotation_id, week.rotation.box.uploads.first().pk]),
    ]
    return [contents(client.get(path)) for path in paths]


@pytest.mark.parametrize("moment", [(1, "10:00"), (4, "15:05")])
def test_a_vendor_sees_the_same_whether_its_row_is_right_or_wrong(lab, week, moment):
    lab.move_to(at(4, "13:10"))
    supplying.record_power_cut(week, actor=lab.staff, off=at(4, "13:00"), on=at(4, "13:05"))
    receive(week.rotation.box, "a.csv", ROW, received_at=at(0, "12:10"))
    vendor, staff, seen = client_of(lab.cast.vendor), client_of(lab.staff), []
    for sell in (1, 424242):
        lab.move_to(at(*moment))
        file = supplying.add_reference(week, "r.csv", reference(sell), actor=lab.staff)
        lab.work()
        seen.append((all_seen_by(vendor, week), contents(staff.get(week.path_to(FIRST)))))
        assert vendor.get(reverse("routeb:original", args=["reference", file.pk])).status_code == 404
        supplying.withdraw(file, actor=lab.staff, reason="Another")
    assert seen[0][0] == seen[1][0]
    assert "424242" in seen[1][1]
    assert not week.campaign.results.exists()
    assert "424242" not in str([each.values for each in week.order.history.all()])


def test_so_does_a_lab_member_who_belongs_to_the_vendor(lab, week):
    receive(week.rotation.box, "a.csv", ROW, received_at=at(0, "12:10"))
    member, seen = join(lab.cast.lab, Role.STAFF, "both"), []
    lab.move_to(at(1, "10:00"))
    add_member(lab.cast.vendor.organisation, member.user, Role.VENDOR, actor=None)
    client = client_of(member)
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {issue_token(member, 'Reading')}"
    for sell in (1, 424242):
        file = supplying.add_reference(week, "r.csv", reference(sell), actor=lab.staff)
        lab.work()
        score = client.get(f"/api/v1/weeks/{week.pk}/score").json()
        seen.append((all_seen_by(client, week), score))
        assert score["is_blind"]
        assert client.get(reverse("routeb:original", args=["reference", file.pk])).status_code == 403
        supplying.withdraw(file, actor=lab.staff, reason="Another")
    assert client.get("/").context["request"].member == member
    assert seen[0] == seen[1]


def test_afterwards_it_sees_this_weeks_reference_and_its_export_scores_the_same(lab, week, tmp_path):
    receive(week.rotation.box, "=cmd().csv", ROW, received_at=at(0, "12:10"))
    supplying.add_reference(week, "r.csv", reference(424242), actor=lab.staff)
    lab.move_to(at(4, "23:59"))  # No power cut is recorded, so it may yet be.
    lab.work()
    vendor = client_of(lab.cast.vendor)
    assert "424242" not in str(all_seen_by(vendor, week))
    lab.move_to(at(5, "00:01"))
    lab.work()
    seen = all_seen_by(vendor, week)
    assert ("424242" in seen[1], "777777" in str(seen)) == (True, False)
    for path, text in seen[4].items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    offline = json.loads(json.dumps(score_week(read_week(tmp_path).week).dump()))
    assert offline == score_document(week.scores.get())
    assert offline["int_han_1"]["meters"][FIRST]["wrong"] == 1


def test_no_deadline_moves_past_the_time_at_which_the_reference_could_be_seen(lab, week):
    week = lab.hold(week, silent=[])
    reopening = {"actor": lab.staff, "start": at(4, "12:00"), "end": at(4, "18:00"), "reason": "Server down"}
    with pytest.raises(Refused, match="could see the reference"):
        supplying.add_exclusion(week, **reopening)
    receive(week.rotation.box, "copied.csv", ROW, received_at=at(4, "17:30"))
    lab.move_to(at(5, "09:00"))
    with pytest.raises(Refused, match="could see the reference"):
        supplying.add_exclusion(week, **reopening)
    supplying.add_exclusion(week, **{**reopening, "end": at(4, "14:00")})


def test_a_week_may_reopen_while_it_has_no_reference_and_stays_editable_afterwards(lab, week):
    lab.move_to(at(5, "01:00"))
    lab.work()
    supplying.add_exclusion(week, actor=lab.staff, start=at(4, "12:00"), end=at(5, "03:00"), reason="Network down")
    file = supplying.add_reference(week, "r.csv", reference(424242), actor=lab.staff)
    receive(week.rotation.box, "a.csv", ROW, received_at=at(5, "03:10"))
    lab.move_to(at(5, "03:14"))
    lab.work()
    assert "424242" not in str(all_seen_by(client_of(lab.cast.vendor), week))
    lab.move_to(at(5, "03:16"))
    lab.work()
    supplying.withdraw(file, actor=lab.staff, reason="Wrong export")
    lab.work()
    assert week.scores.count() == 3


def test_nothing_is_revealed_while_downtime_may_still_move_the_final_deadline(lab, week):
    Uptime.objects.update(until=at(4, "12:00"))
    lab.inbox_is_up(since=at(4, "16:50"))
    week = lab.hold(week, silent=[])
    assert not weeks.is_revealed(week)
    supplying.add_exclusion(week, actor=lab.staff, start=at(4, "12:00"), end=at(4, "16:50"), reason="Server down")
    lab.move_to(at(4, "17:05:01"))
    lab.work()
    assert weeks.is_revealed(week)
