import hashlib

import pytest

from certification.models import WorkOrder
from tests.portal.api.calls import Api
from tests.support import records
from tests.support.cast import DEVICE, today


def test_a_work_order_goes_from_its_draft_to_its_samples(cast):
    vendor, staff = Api(cast.vendor), Api(cast.staff)
    lab = next(lab for lab in vendor.items("/labs") if lab["name"] == "Example Lab")
    plan = next(plan for plan in vendor.items("/plans") if plan["id"] == "wallbox")
    assert {"name": "phases", "label": "Phases", "help": "", "type": "integer", "required": True} in plan["features"]

    draft = vendor.post("/work-orders", {"lab_id": lab["id"], "plan": "wallbox", "device": DEVICE}, 201)
    order = f"/work-orders/{draft['id']}"
    assert draft["missing"][:2] == ["The declared features", "Data sheet"]
    assert "Data sheet" in vendor.post(f"{order}/submit", status=409)["detail"]
    vendor.call("PATCH", f"{order}/device", {"features": {"phases": 3}})
    device = vendor.call("PATCH", f"{order}/device", {"model": " X2 ", "features": {"connectors": 1}})
    assert (device["name"], device["model"], device["features"]["phases"]) == ("Example One", "X2", 3)
    for kind in plan["documents"]:
        document = vendor.upload(f"{order}/documents", "規格書.pdf", b"%PDF", kind=kind["id"])
    assert (document["name"], document["sha256"]) == ("規格書.pdf", hashlib.sha256(b"%PDF").hexdigest())
    assert vendor.post(f"{order}/submit")["number"].startswith("WO-")

    assert staff.download(f"/documents/{document['id']}/content") == b"%PDF"
    assert staff.post(f"{order}/return", {"reason": "Wrong model"})["status_reason"] == "Wrong model"
    vendor.post(f"{order}/submit")
    campaign_id = staff.post(f"{order}/accept")["campaign_id"]
    staff.call("PUT", f"{order}/fee", {"fee": "1200.5", "currency": "TWD", "payer": "utility", "paid_on": None})
    staff.call("PUT", f"{order}/samples", {"received_on": str(today()), "count": 1, "condition": "Good"})
    seen = vendor.get(order)
    assert (seen["status"], seen["fee"], seen["samples_received_on"]) == ("samples-received", "1200.50", str(today()))
    standing = vendor.get(f"/campaigns/{campaign_id}/standing")
    assert standing == {"verdict": "incomplete", "report_withdrawn": False, "blockers": None}
    assert vendor.items(f"{order}/history")[1]["sentence"] == "Test staff returned the work order: Wrong model"


@pytest.mark.parametrize(
    "features", [{"phases": 4}, {"phases": True}, {"phases": "3"}, {"dc": "no"}, {"smart_chargin": True}, {"dc": {}}]
)
def test_a_feature_that_would_be_misread_is_refused_and_leaves_no_draft(cast, features):
    application = {"lab_id": str(cast.lab.pk), "plan": "wallbox", "device": {"features": features}}
    error = Api(cast.vendor).post("/work-orders", application, 422)
    assert [each["field"] for each in error["fields"]] == [f"device.features.{name}" for name in features]
    assert not WorkOrder.objects.exists()


def test_a_work_order_cannot_be_addressed_to_a_vendor_or_for_an_unknown_plan(cast):
    api = Api(cast.vendor)
    api.post("/work-orders", {"lab_id": str(cast.other_vendor.organisation_id), "plan": "plugs"}, 422)
    assert "does not offer" in api.post("/work-orders", {"lab_id": str(cast.lab.pk), "plan": "kettles"}, 409)["detail"]


@pytest.mark.parametrize("day", [0, "1767571200", "0001-01-01", "2569-01-05", "05/01/2026"])
def test_a_date_that_is_not_plainly_one_is_refused(cast, day):
    samples = {"received_on": day, "count": 1, "condition": "Good"}
    error = Api(cast.staff).call("PUT", f"/work-orders/{cast.prepared().order_id}/samples", samples, 422)
    assert error["fields"][0]["field"] == "received_on"


def test_a_submitted_application_cannot_change(cast):
    api, order = Api(cast.vendor), f"/work-orders/{cast.submitted().pk}"
    api.call("PATCH", f"{order}/device", {"firmware": "2.0"}, 409)
    api.upload(f"{order}/documents", "new.txt", b"new", 409, kind="drawing")
    assert api.get(f"{order}/device")["firmware"] == "1.0"
    assert [document["name"] for document in api.items(f"{order}/documents")] == ["drawing.txt"]


def test_the_labs_own_words_stay_out_of_the_vendors_history(cast):
    campaign, staff = records.counted(cast, 3), Api(cast.staff)
    submitted = staff.post(f"/campaigns/{campaign.pk}/submit-for-review", {"note": "Between us"})
    assert submitted["progress"] == "in-review"
    history = f"/work-orders/{campaign.order_id}/history"
    assert "Between us" in staff.items(history)[-1]["sentence"]
    assert "Between us" not in str(Api(cast.vendor).items(history))


def test_a_record_gives_its_signed_results_and_the_files_that_it_names(cast):
    signed, api = records.sign(cast, records.counted(cast, 4)), Api(cast.vendor)
    (record,) = api.items(f"/records?work_order_id={signed.order_id}&verdict=fail&status=current")
    for name in ("report", "bundle"):
        assert hashlib.sha256(api.download(f"/records/{signed.pk}/{name}")).hexdigest() == record[f"{name}_sha256"]
    assert api.items(f"/records/{signed.pk}/results") == [outcome.rendered() for outcome in signed.outcomes]
    assert api.items("/records?verdict=pass") == api.items("/records?status=withdrawn") == []
    again = api.post(f"/work-orders/{signed.order_id}/apply-again", status=201)
    assert (again["previous_id"], again["missing"]) == (str(signed.order_id), [])
