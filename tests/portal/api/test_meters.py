import io
import zipfile

import pytest

from certification.inbox.receiving import receive
from tests.portal.api.calls import Api
from tests.routeb.conftest import clock, lab, week
from tests.routeb.portal.lab import FEATURES, MONDAY

__all__ = ["clock", "lab", "week"]


def test_a_rotation_is_declared_and_scheduled(lab):
    lab.set_up_bench()
    vendor, staff = Api(lab.cast.vendor), Api(lab.staff)
    rotation = f"/rotations/{lab.cast.prepared('route-b', FEATURES).pk}"
    client = {"company_id": "SIM", "addresses": ["192.0.2.1"]}
    assert "neither a MAC" in vendor.call("PUT", f"{rotation}/client", {**client, "addresses": ["x"]}, 409)["detail"]
    assert vendor.call("PUT", f"{rotation}/client", client)["client_addresses"] == ["192.0.2.1"]
    staff.post(f"{rotation}/schedule", {"start": "2026-03-03"}, 409)
    staff.post(f"{rotation}/schedule", {"start": str(MONDAY)})
    first, second = vendor.items(f"{rotation}/weeks")
    assert (first["start"], second["monday"]) == ("2026-03-02T12:00:00+08:00", "2026-03-09")
    assert [each["meter_id"] for each in vendor.get(f"/weeks/{first['id']}")["fittings"]] == ["07100000", "07100001"]
    vendor.get(f"/weeks/{first['id']}/score", status=409)
    assert vendor.get(f"{rotation}/login")["username"].startswith("gc")


def files_in(folder):
    with zipfile.ZipFile(io.BytesIO(folder)) as archive:
        return {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}


def test_the_reference_changes_nothing_that_a_vendor_gets_until_the_week_is_over(lab, week):
    vendor, staff, path = Api(lab.cast.vendor), Api(lab.staff), f"/weeks/{week.pk}"
    simulation = lab.simulate(week, stuck=["07100000"])

    def all_that_the_vendor_gets():
        lab.work()
        campaign = f"/campaigns/{week.rotation_id}"
        replies = [
            vendor.get(each) for each in (path, f"{path}/findings", f"{campaign}/standing", f"{campaign}/results")
        ]
        folder = files_in(vendor.download(f"{path}/folder"))
        return replies, {**vendor.get(f"{path}/score"), "as_of": None}, {**folder, "week.json": None}

    lab.move_to(now := week.at(4, 12))
    lab.deliver(week, sent := simulation.files(until=now))
    before = all_that_the_vendor_gets()
    staff.upload(f"{path}/references", "reference.csv", simulation.reference_csv())
    assert all_that_the_vendor_gets() == before
    stuck = before[1]["modules"][0]["reading"]
    assert (before[1]["is_blind"], stuck["wrong"], stuck["verdict"]) == (True, None, None)
    assert staff.get(f"{path}/score")["modules"][0]["reading"]["wrong"] > 0

    lab.deliver(week, simulation.files()[len(sent) :])
    staff.upload(f"{path}/captures", "week.csv", simulation.capture(as_counts=True))
    lab.move_to(week.at(5, 9))
    lab.work()
    score = vendor.get(f"{path}/score")
    assert score == staff.get(f"{path}/score")
    assert (score["is_final"], [each["reading"]["verdict"] for each in score["modules"]]) == (True, ["fail", "pass"])
    assert files_in(vendor.download(f"{path}/folder"))["reference.csv"].count(b"\n") > 100


def test_a_finding_leads_to_its_upload(lab, week):
    vendor, uploads = Api(lab.cast.vendor), f"/rotations/{week.rotation_id}/uploads"
    good = lab.simulate(week).files()[0]
    lab.move_to(week.at(0, 15))
    receive(week.rotation.box, good.name, good.data, received_at=good.sent)
    receive(week.rotation.box, "SIM_20260302/notes.csv", b"20260302_12:00;07100000;one\n", received_at=week.at(0, 14))
    assert [each["rows"] for each in vendor.items(uploads)] == [None, None]
    lab.work()
    (bad,) = vendor.items(f"{uploads}?trouble=true")
    assert vendor.items(f"{uploads}?since=2026-03-02T06:00:00Z") == vendor.items(f"{uploads}?q=notes") == [bad]
    finding = next(each for each in vendor.items(f"/weeks/{week.pk}/findings") if each["is_unreadable"])
    assert (finding["upload_id"], finding["line"]) == (bad["id"], 1)
    assert vendor.download(f"{uploads}/{bad['id']}/content").endswith(b";one\n")


@pytest.mark.parametrize("since", ["2026-03-02T06:00:00", "2026-03-02", "0001-01-01T00:00:00%2B14:00"])
def test_a_time_without_a_zone_or_out_of_range_is_refused(lab, week, since):
    Api(lab.cast.vendor).get(f"/rotations/{week.rotation_id}/uploads?since={since}", status=422)
