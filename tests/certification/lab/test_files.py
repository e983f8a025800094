"""The lab's own files, attachments to messages, a wrong document, and the samples' dates."""

import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from certification.models import Document, LabFile, Message
from certification.quotas.services import set_quota
from certification.quotas.usage import FILE_OVERHEAD, usage_of
from certification.refusal import Refused
from certification.services import applications, conversation, intake, lab_files
from certification.tenancy import tenant
from tests.certification.lab.making import DAY, told
from tests.support import records
from tests.support.cast import client_of


def test_a_private_file_is_the_labs_alone_and_the_records_files_freeze_with_the_review(cast):
    campaign = records.counted(cast, 3)
    order, vendor = campaign.order, client_of(cast.vendor)
    page = reverse("order_files", args=[order.pk])
    for name, choice in (("plate.jpg", {"in_record": "on"}), ("gossip.txt", {})):
        client_of(cast.staff).post(page, {"file": SimpleUploadedFile(name, b"x"), "description": name, **choice})
    shared, private = LabFile.objects.all()
    seen = vendor.get(page).text + vendor.get(reverse("order_history", args=[order.pk])).text
    assert ("plate.jpg" in seen, "gossip" in seen) == (True, False)
    assert [vendor.get(f"{page}{each.pk}/").status_code for each in (shared, private)] == [200, 404]
    with tenant(order.vendor):
        assert list(LabFile.objects.all()) == [shared]

    records.sign(cast, campaign)
    with pytest.raises(Refused, match="signed"):
        lab_files.remove_lab_file(shared, actor=cast.staff)
    with pytest.raises(Refused, match="signed"):
        lab_files.attach_lab_file(order, "late", io.BytesIO(b"x"), actor=cast.staff, description="", in_record=True)
    lab_files.remove_lab_file(private, actor=cast.staff)
    assert list(LabFile.objects.all()) == [shared]


def test_a_message_takes_a_file_within_the_vendors_quota_and_text_goes_through_without(cast):
    order = cast.submitted()
    set_quota(order.vendor, 1, actor=cast.manager)
    fields = {"message": "", "message-text": "See this", "message-file": SimpleUploadedFile("log.txt", b"x" * 600_000)}
    client_of(cast.vendor).post(reverse("order_messages", args=[order.pk]), fields)
    download = client_of(cast.staff).get(reverse("message_file", args=[order.pk, Message.objects.get().pk]))
    assert download.getvalue() == b"x" * 600_000
    with pytest.raises(Refused, match="quota"):
        conversation.send_message(order, "More", actor=cast.vendor, name="b.txt", file=io.BytesIO(b"y" * 600_000))
    conversation.send_message(order, "Only words", actor=cast.vendor)


def test_a_file_sent_after_the_report_counts_towards_the_quota(cast):
    campaign = records.counted(cast, 3)
    order = campaign.order
    conversation.send_message(order, "Before", actor=cast.vendor, name="a", file=io.BytesIO(b"x" * 5000))
    records.sign(cast, campaign)
    conversation.send_message(order, "After", actor=cast.vendor, name="b", file=io.BytesIO(b"y" * 10))
    assert usage_of(cast.lab, order.vendor).documents.total() == 10 + FILE_OVERHEAD


def test_a_wrong_document_leaves_a_draft_for_good_and_a_returned_order_with_the_lab_keeping_it(cast):
    draft, returned = cast.draft(), cast.submitted()
    intake.return_order(returned, actor=cast.staff, reason="Wrong file")
    kind = returned.scheme.documents[0].id
    applications.attach_document(returned, kind, "second.txt", io.BytesIO(b"2"), actor=cast.vendor)
    for order in (draft, returned):
        form = {**order.device.described(), "features-pins": 3, "remove": kind}
        del form["features"]
        client_of(cast.vendor).post(reverse("order_edit", args=[order.pk]), form)
        assert applications.current_documents(order) == {}
    assert list(Document.objects.values_list("order", "name")) == [(returned.pk, f"{kind}.txt")]
    with pytest.raises(Refused, match="not open"):
        applications.remove_document(cast.submitted().documents.get(), actor=cast.vendor)


def test_dates_that_cannot_be_are_refused(cast):
    order, day = cast.prepared().order, cast.lab.today
    for paid_on in (date(2072, 1, 5), day + DAY, date(2007, 1, 5)):
        with pytest.raises(Refused, match="date paid lies between"):
            intake.record_fee(order, actor=cast.staff, fee=1, currency="THB", payer="vendor", paid_on=paid_on)
    with pytest.raises(Refused, match="before the work order"):
        intake.receive_samples(order, actor=cast.staff, received_on=day - 2 * DAY, count=1, condition="Good")


def test_home_asks_for_the_samples_return_until_it_is_recorded(cast):
    order, staff = records.sign(cast, records.counted(cast, 3)).order, client_of(cast.staff)
    step = reverse("order_step", args=[order.pk, "samples-back"])
    assert (
        "between their arrival" in staff.post(step, {"returned_on": cast.lab.today + DAY, "returned_to": "Post"}).text
    )
    assert step in staff.get("/").text
    staff.post(step, {"returned_on": cast.lab.today, "returned_to": "Parcel 17"})
    assert step not in staff.get("/").text
    assert "Parcel 17" in told(cast.vendor)
