"""The rules of the API."""

from tests.portal.routes.rule import (
    BOTH_SIDES,
    EVERYONE,
    MEMBERS,
    OPERATORS,
    VENDORS,
    Rule,
    Upload,
    action,
    file,
    page,
)
from tests.portal.routes.shared_pages import WHY
from tests.portal.routes.world import LAB, TESTERS, VENDOR
from tests.support.cast import today


def _of(row, **more):
    return {"id": row.pk, **more}


def _lists(order):
    """Whole, and narrowed to the owner's work order."""
    return [page({}, MEMBERS), Rule({"?": {"work_order_id": order}}, MEMBERS, refuses=["work_order_id"])]


def orders(world):
    submitted, draft, hello = _of(world.submitted), _of(world.draft), {"text": "Hello"}
    samples = {"received_on": str(today()), "count": 1, "condition": "Good"}
    fee = {"fee": "1", "currency": "TWD", "payer": "vendor", "paid_on": None}
    return {
        "api:description": page({}, EVERYONE),
        "api:nowhere": Rule(),
        "api:get_me": page({}, MEMBERS),
        "api:list_plans": page({}, MEMBERS),
        "api:list_labs": page({}, VENDORS),
        "api:list_work_orders": page({}, MEMBERS),
        "api:create_work_order": action({}, VENDORS, {"lab_id": world.cast.lab.pk, "plan": "plugs"}),
        "api:get_work_order": [page(submitted, BOTH_SIDES), page(draft, [VENDOR])],
        "api:get_device": [page(submitted, BOTH_SIDES), page(draft, [VENDOR])],
        "api:describe_device": action(draft, [VENDOR], {"name": "Renamed"}),
        "api:list_history": page(_of(world.record.order), BOTH_SIDES),
        "api:download_work_order": file(draft, [VENDOR]),
        "api:submit_work_order": action(draft, [VENDOR]),
        "api:withdraw_work_order": action(submitted, [VENDOR], WHY),
        "api:apply_again": action(_of(world.rejected), [VENDOR]),
        "api:accept_work_order": action(submitted, TESTERS),
        "api:return_work_order": action(submitted, TESTERS, WHY),
        "api:reject_work_order": action(submitted, TESTERS, WHY),
        "api:record_samples": action(_of(world.accepted), TESTERS, samples),
        "api:record_fee": action(submitted, TESTERS, fee),
        "api:list_documents": page(submitted, BOTH_SIDES),
        "api:attach_document": action(draft, [VENDOR], {"kind": "manual", "file": Upload("manual.txt")}),
        "api:download_document": [file(_of(world.document), BOTH_SIDES), file(_of(world.draft_document), [VENDOR])],
        "api:list_messages": page(submitted, BOTH_SIDES),
        "api:send_message": action(submitted, OPERATORS, hello),
        "api:list_notes": page(submitted, LAB),
        "api:add_note": action(submitted, TESTERS, hello),
    }


def results(world):
    counted, record = _of(world.counted), _of(world.record)
    campaigns = [page(_of(each), BOTH_SIDES) for each in (world.counted, world.ended_run.campaign, world.rotation)]
    return {
        "api:list_campaigns": _lists(world.counted.order_id),
        "api:get_campaign": page(counted, BOTH_SIDES),
        "api:get_standing": campaigns,
        "api:list_campaign_results": campaigns,
        "api:change_firmware": action(counted, TESTERS, {"firmware": "2.0", **WHY}),
        "api:submit_for_review": action(counted, TESTERS),
        "api:list_records": _lists(world.record.order_id),
        "api:get_record": page(record, BOTH_SIDES),
        "api:list_record_results": page(record, BOTH_SIDES),
        "api:download_report": file(record, BOTH_SIDES),
        "api:download_bundle": file(record, BOTH_SIDES),
    }


def chargers(world):
    idle, official = _of(world.idle), _of(world.idle, purpose="official")
    return {
        "api:get_charger": page(official, BOTH_SIDES),
        "api:get_rehearsal_credential": page(idle, OPERATORS),
        "api:download_trace": file(official, BOTH_SIDES),
        "api:start_run": [
            action(idle, TESTERS, {"purpose": "official"}),
            action(idle, OPERATORS, {"purpose": "rehearsal"}),
            action(idle, TESTERS, {"purpose": "rehearsal", "rig_url": "http://127.0.0.1:9"}),
        ],
        "api:list_runs": _lists(world.idle.pk),
        "api:get_run": page(_of(world.run), BOTH_SIDES),
        "api:cancel_run": [action(_of(world.run), TESTERS), action(_of(world.rehearsal), OPERATORS)],
        "api:list_run_results": page(_of(world.ended_run), BOTH_SIDES),
        "api:get_revision": page(_of(world.draft), [VENDOR]),
        "api:download_rehearsal_report": file(_of(world.ended_rehearsal), BOTH_SIDES),
    }


def meters(world):
    running, planned, held = _of(world.rotation), _of(world.planned.rotation), _of(world.held)
    readings = Upload("more.csv", world.simulation.reference_csv(world.held.at(1, 10)))
    smuggled = [
        page(_of(each, upload_id=world.upload.pk), ()) for each in (world.strangers_campaign, world.other_labs_campaign)
    ]
    return {
        "api:list_rotations": page({}, MEMBERS),
        "api:get_rotation": page(running, BOTH_SIDES),
        "api:declare_client": action(planned, [VENDOR], {"company_id": "NEW", "addresses": ["192.0.2.1"]}),
        "api:schedule_rotation": action(planned, TESTERS),
        "api:get_login": page(running, OPERATORS),
        "api:list_uploads": page(running, BOTH_SIDES),
        "api:download_upload": [file(_of(world.rotation, upload_id=world.upload.pk), BOTH_SIDES), *smuggled],
        "api:list_weeks": page(running, BOTH_SIDES),
        "api:get_week": page(held, BOTH_SIDES),
        "api:get_score": [page(held, BOTH_SIDES), page(_of(world.scored), BOTH_SIDES)],
        "api:list_findings": page(held, BOTH_SIDES),
        "api:download_week_folder": file(held, BOTH_SIDES),
        "api:add_reference": action(held, TESTERS, {"file": readings}),
        "api:add_capture": action(held, TESTERS, {"file": Upload("counts.csv")}),
    }
