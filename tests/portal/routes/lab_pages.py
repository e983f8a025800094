"""The rules of bays, instruments, figures and the lab's own files, as pages and in the API."""

from datetime import timedelta

from django.utils import timezone

from tests.portal.routes.rule import (
    ALL_LABS,
    ALL_TESTERS,
    BOTH_SIDES,
    EVERYONE,
    MEMBERS,
    Rule,
    Upload,
    action,
    file,
    form,
    page,
)
from tests.portal.routes.shared_pages import WHY
from tests.portal.routes.world import LAB, MANAGER, OTHER_LAB, TESTERS, VENDOR


def _booking(world):
    start = timezone.now() + timedelta(days=30)
    return {"starts_at": start.isoformat(), "ends_at": (start + timedelta(hours=1)).isoformat()}


def pages(world):
    instrument, idle = {"instrument_id": world.instrument.pk}, {"order_id": world.idle.pk}
    lab, paper = {"lab_id": world.cast.lab.pk}, {"order_id": world.paper.pk}
    new = {"kind": "load", "name": "Load", "serial": "L-1"}
    shared, private = ({**idle, "file_id": each.pk} for each in (world.record_file, world.private_file))
    return {
        "instruments": page({}, ALL_LABS),
        "instrument": page(instrument, LAB),
        "instrument_add": [
            form({}, ALL_TESTERS, new),
            Rule({}, ALL_TESTERS, TESTERS, {**new, "place": world.bay.pk}, refuses=["place"]),
        ],
        "instrument_edit": [
            form(instrument, TESTERS, {**new, "due_on": world.instrument.due_on}),
            Rule(instrument, TESTERS, (), {**new, "place": world.other_labs_bay.pk}, refuses=["place"]),
        ],
        "instrument_allow": form(instrument, [MANAGER], {"until": world.instrument.due_on + timedelta(days=1), **WHY}),
        "instrument_fault": form(instrument, TESTERS, WHY),
        "instrument_mended": form(instrument, TESTERS, WHY),
        "instrument_certificate": file(instrument, LAB),
        "bays": Rule({}, ALL_LABS, ALL_TESTERS, {"name": "Another bay"}),
        "bay": form({"bay_id": world.bay.pk}, TESTERS, {"name": "Renamed"}),
        "order_book": [
            form(idle, TESTERS, {"bay": world.bay.pk, **_booking(world)}),
            Rule(idle, TESTERS, (), {"bay": world.other_labs_bay.pk, **_booking(world)}, refuses=["bay"]),
        ],
        "booking_cancel": action({"booking_id": world.booking.pk}, TESTERS),
        "figures": page({}, ALL_LABS),
        "figures_export": file({}, ALL_LABS),
        "orders_export": file({}, MEMBERS),
        "settings_history_export": file({}, ALL_LABS),
        "member_authorise": action({"member_id": world.colleague.pk}, [MANAGER], {"plans": "wallbox"}),
        "order_files": Rule(idle, BOTH_SIDES, TESTERS, {"file": Upload("a.txt"), "description": "A"}),
        "lab_file": [file(shared, BOTH_SIDES), file(private, LAB)],
        "lab_file_remove": action(private, TESTERS),
        "message_file": file({"order_id": world.submitted.pk, "message_id": world.message.pk}, BOTH_SIDES),
        "order_company": form(paper, TESTERS, {"name": "Corrected Ltd", "country": ""}),
        "order_merge": [
            form(paper, [MANAGER], {"into": world.paper_twin.vendor_id, **WHY}),
            Rule(paper, [MANAGER], (), {"into": world.cast.other_vendor.organisation_id, **WHY}, refuses=["into"]),
        ],
        "records:approved": page(lab, EVERYONE),
        "records:approved_export": file(lab, EVERYONE),
        "routeb:section": page({}, MEMBERS),
    }


def operations(world):
    instrument = {"id": world.instrument.pk}
    booking = {"work_order_id": world.idle.pk, "bay_id": world.bay.pk, **_booking(world)}
    returned = {"returned_on": str(timezone.localdate()), "returned_to": "By hand"}
    return {
        "api:list_bays": page({}, ALL_LABS),
        "api:list_bookings": Rule({"?": {"work_order_id": world.idle.pk}}, MEMBERS, refuses=["work_order_id"]),
        "api:book_bay": [
            action({}, TESTERS, booking, refuses=["work_order_id"]),
            action({}, (), {**booking, "bay_id": world.other_labs_bay.pk}, refuses=["bay_id"]),
        ],
        "api:cancel_booking": action({"id": world.booking.pk}, TESTERS),
        "api:list_instruments": page({}, ALL_LABS),
        "api:list_uses": page(instrument, LAB),
        "api:download_calibration": file(instrument, LAB),
        "api:get_figures": page({}, (*LAB, OTHER_LAB)),
        "api:record_samples_return": action({"id": world.record.order_id}, TESTERS, returned),
        "api:consent_to_listing": action({"id": world.submitted.pk}, [VENDOR], {"may_be_listed": True}),
        "api:remove_document": action({"id": world.draft_document.pk}, [VENDOR]),
        "api:download_message_file": file({"id": world.submitted.pk, "message_id": world.message.pk}, BOTH_SIDES),
    }
