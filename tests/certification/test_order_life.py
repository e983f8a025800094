import io
from decimal import Decimal

import pytest
import segno
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from certification.models import Note, Status, WorkOrder
from certification.refusal import Refused
from certification.services import applications, conversation, intake
from certification.tenancy import tenant
from tests.support.cast import DEVICE, PASSWORD, client_of, today


def offer(cast, **form):
    client_of(cast.manager).post(reverse("settings_offers"), {"currency": "twd", **form})
    cast.lab.refresh_from_db()


def test_an_order_keeps_the_fee_at_which_it_was_submitted_and_shows_when_it_is_paid(cast):
    offer(cast, **{"open-plugs": "on", "fee-plugs": "１２,０００"})
    order, vendor = cast.submitted(), client_of(cast.vendor)
    offer(cast, **{"open-plugs": "on", "fee-plugs": "99"})
    page = vendor.get(order.get_absolute_url()).text
    assert (order.fee, "12,000 TWD" in page, "Not paid" in page) == (Decimal(12000), True, True)
    paid = {"fee": "12000", "currency": "TWD", "payer": "vendor", "paid_on": f"{today().year - 1911}/{today():%m/%d}"}
    client_of(cast.staff).post(reverse("order_step", args=[order.pk, "fee"]), paid)
    assert f"Paid</span> {today()}" in vendor.get(order.get_absolute_url()).text


def test_a_test_that_the_lab_closed_can_be_neither_drafted_nor_submitted(cast):
    draft = cast.draft()
    offer(cast)
    with pytest.raises(Refused, match="does not offer"):
        applications.submit_order(draft, actor=cast.vendor)
    with pytest.raises(Refused, match="does not offer"):
        cast.draft()


def test_messages_reach_the_other_side_and_notes_never_do(cast):
    order = cast.submitted()
    address, staff, vendor = reverse("order_messages", args=[order.pk]), client_of(cast.staff), client_of(cast.vendor)
    staff.post(address, {"message": "", "message-text": "Bring a <b>cable</b>"})
    staff.post(address, {"note": "", "note-text": "It smells of smoke"})
    assert "It smells of smoke" in staff.get(address).text
    for page in (vendor.get(address).text, vendor.get(reverse("notifications")).text):
        assert "Bring a &lt;b&gt;cable" in page
        assert "smoke" not in page
    assert vendor.post(address, {"note": "", "note-text": "Mine"}).status_code == 403
    with tenant(cast.vendor.organisation):
        assert not Note.objects.exists()
    assert not conversation.may_read_notes(order, cast.vendor)


def test_a_notification_is_new_until_it_has_been_seen(cast):
    cast.submitted()
    staff = client_of(cast.staff)
    assert ">New<" in staff.get(reverse("notifications")).text
    assert ">New<" not in staff.get(reverse("notifications")).text


def test_applying_again_starts_from_a_copy_that_links_to_the_first(cast):
    first = cast.submitted(firmware="0.9")
    with pytest.raises(Refused, match="still open"):
        applications.apply_again(first, actor=cast.vendor)
    intake.reject_order(first, actor=cast.staff, reason="Wrong drawing")
    second = applications.apply_again(first, actor=cast.vendor)
    assert "Later application" not in client_of(cast.staff).get(first.get_absolute_url()).text
    applications.submit_order(second, actor=cast.vendor)
    assert (second.previous, second.device.firmware, second.documents.count()) == (first, "0.9", 1)
    assert second.number in client_of(cast.staff).get(first.get_absolute_url()).text


def test_staff_enter_a_paper_order_for_a_new_company_and_invite_it(cast):
    staff = client_of(cast.staff)
    edit = staff.post(reverse("order_paper"), {"plan": "plugs", "name": "Paper Co", "country": ""}).url
    drawing = SimpleUploadedFile("scan.pdf", b"x")
    staff.post(edit, {**DEVICE, "features-pins": "3", "document-drawing": drawing, "submit": ""})
    order = WorkOrder.objects.get()
    assert (order.status, order.vendor.name, order.entered_by) == (Status.SUBMITTED, "Paper Co", cast.staff)

    invite = reverse("order_step", args=[order.pk, "invite"])
    link = staff.post(invite, {"email": "paper@example.test"}, follow=True).context["invitation"].link
    vendor = Client()
    vendor.post(link, {"name": "Test paper", "password": PASSWORD})
    assert "Entered from paper by" in vendor.get(order.get_absolute_url()).text
    assert staff.post(invite, {"email": "staff@example.test"}).status_code == 403


def test_staff_cannot_enter_an_order_for_a_company_that_never_came_to_their_lab(cast):
    form = {"plan": "plugs", "vendor": cast.other_vendor.organisation_id}
    page = client_of(cast.staff).post(reverse("order_paper"), form)
    assert ("Select a valid choice" in page.text, "Other Co" in page.text) == (True, False)
    assert not WorkOrder.objects.exists()


def test_the_list_sorts_by_the_address(cast):
    for name in ("Bee", "Ant", "Cat"):
        cast.submitted(name=name)
    page = client_of(cast.staff).get(reverse("orders"), {"sort": "-product"})
    assert [order.device.name for order in page.context["page"]] == ["Cat", "Bee", "Ant"]
    assert client_of(cast.staff).get(reverse("orders"), {"sort": "vendor__members"}).status_code == 200


def test_a_logo_must_be_a_whole_picture(cast):
    picture, manager = io.BytesIO(), client_of(cast.manager)
    segno.make("logo").save(picture, kind="png")
    for content in (b"<svg/>", picture.getvalue()[:60]):
        page = manager.post(reverse("settings_logo"), {"logo": SimpleUploadedFile("logo.png", content)})
        assert "not a PNG or JPEG picture" in page.text
    manager.post(reverse("settings_logo"), {"logo": SimpleUploadedFile("logo.png", picture.getvalue())})
    assert manager.get(reverse("logo")).getvalue() == picture.getvalue()


def test_only_a_manager_changes_the_labs_details_and_the_history_says_so(cast):
    form = {"name": "Renamed Lab", "country": "TH", "timezone": "Asia/Bangkok"}
    assert client_of(cast.staff).post(reverse("settings"), form).status_code == 403
    client_of(cast.manager).post(reverse("settings"), form)
    assert "“Time zone” is now Asia/Bangkok" in client_of(cast.auditor).get(reverse("settings_history")).text
