import io
from datetime import date, timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from certification.models import Progress, Role, Status, WorkOrder
from certification.refusal import Refused
from certification.services import applications, campaigns, intake
from certification.services.people import add_member
from certification.services.status import advance
from tests.support.cast import DEVICE, client_of, today
from tests.support.plugs import judge_pins


def test_a_vendor_applies_and_staff_accept_through_the_pages(cast):
    vendor, staff = client_of(cast.vendor), client_of(cast.staff)
    edit = vendor.post(reverse("order_new"), {"lab": cast.lab.pk, "plan": "plugs"}).url
    drawing = SimpleUploadedFile("圖面 แบบ.pdf", b"%PDF")
    page = vendor.post(edit, {**DEVICE, "features-pins": "3", "document-drawing": drawing, "submit": ""}, follow=True)
    assert "The work order is submitted." in page.text

    order = WorkOrder.objects.get()
    assert order.number == f"WO-{cast.lab.today.year}-0001"
    assert "Answer a new work order" in staff.get("/").text
    staff.post(reverse("order_step", args=[order.pk, "accept"]))
    order.refresh_from_db()
    assert (order.status, order.campaign.progress) == (Status.ACCEPTED, Progress.PREPARING)
    assert "Test staff accepted the work order." in vendor.get(reverse("order_history", args=[order.pk])).text

    download = staff.get(reverse("document", args=[order.documents.get().pk]))
    assert download.getvalue() == b"%PDF"
    assert download["Content-Disposition"].startswith("attachment; filename*=utf-8''%E5%9C%96%E9%9D%A2%20")


def test_a_refused_form_keeps_what_was_typed_and_attached(cast):
    order = applications.draft_order(cast.lab, "plugs", actor=cast.vendor)
    form = {**DEVICE, "features-pins": "9", "document-drawing": SimpleUploadedFile("plan.pdf", b"x"), "submit": ""}
    page = client_of(cast.vendor).post(reverse("order_edit", args=[order.pk]), form)
    assert "less than or equal to 5" in page.text
    assert "plan.pdf" in page.text
    assert 'value="Example One"' in page.text
    order.refresh_from_db()
    assert order.status == Status.DRAFT


def test_submission_names_all_that_is_missing(cast):
    order = applications.draft_order(cast.lab, "plugs", actor=cast.vendor)
    with pytest.raises(Refused, match="firmware version, The declared features, Drawing"):
        applications.submit_order(order, actor=cast.vendor)
    order.refresh_from_db()
    assert (order.status, order.number) == (Status.DRAFT, "")


@pytest.mark.parametrize(("size", "cause"), [(0, "is empty"), (50 * 2**20 + 1, "limit of 50 MiB")])
def test_an_empty_or_oversized_document_is_refused(cast, size, cause):
    with pytest.raises(Refused, match=cause):
        applications.attach_document(cast.draft(), "photo", "a.jpg", io.BytesIO(bytes(size)), actor=cast.vendor)


def test_a_returned_order_keeps_its_number(cast):
    order, second = cast.submitted(), cast.submitted()
    intake.return_order(order, actor=cast.staff, reason="The drawing is blank.")
    applications.submit_order(order, actor=cast.vendor)
    assert (order.number[-4:], second.number[-4:], order.status_reason) == ("0001", "0002", "")


def test_of_two_answers_to_one_order_only_the_first_holds(cast):
    order = cast.submitted()
    stale = WorkOrder.objects.get()
    intake.accept_order(order, actor=cast.staff)
    with pytest.raises(Refused):
        intake.reject_order(stale, actor=cast.manager, reason="Too late")


def test_a_submitted_order_cannot_be_edited(cast):
    with pytest.raises(Refused):
        applications.describe_device(cast.submitted(), actor=cast.vendor, features={"pins": 2})


@pytest.mark.parametrize("who", ["vendor", "auditor", "other_lab"])
def test_only_the_labs_testers_accept(cast, who):
    with pytest.raises(PermissionDenied):
        intake.accept_order(cast.submitted(), actor=getattr(cast, who))


def test_nobody_acts_for_the_lab_on_an_order_of_their_own_company_even_after_leaving_it(cast):
    order = cast.submitted()
    membership = add_member(cast.vendor.organisation, cast.staff.user, Role.VENDOR, actor=None)
    for membership.removed_at in (None, timezone.now()):
        membership.save()
        with pytest.raises(Refused, match="You belong to this vendor"):
            intake.accept_order(order, actor=cast.staff)


def test_testing_needs_the_samples_and_they_cannot_arrive_in_the_future(cast):
    campaign = intake.accept_order(cast.submitted(), actor=cast.staff)
    with pytest.raises(Refused, match="samples"):
        campaigns.start_campaign(campaign, actor=cast.staff)
    later = date.today() + timedelta(days=3)  # noqa: DTZ011
    with pytest.raises(Refused, match="still to come"):
        intake.receive_samples(campaign.order, actor=cast.staff, received_on=later, count=1, condition="Good")


def test_samples_recorded_while_a_colleague_schedules_the_order_leave_it_scheduled(cast):
    order = intake.accept_order(cast.submitted(), actor=cast.staff).order
    advance(WorkOrder.objects.get(), Status.ACCEPTED, to=Status.SCHEDULED)
    intake.receive_samples(order, actor=cast.staff, received_on=today(), count=2, condition="Good")
    assert WorkOrder.objects.values_list("status", "sample_count").get() == (Status.SCHEDULED, 2)


def test_new_firmware_opens_a_new_campaign_and_the_old_one_keeps_its_terms_and_results(cast):
    old = cast.started()
    campaigns.record_result(old, judge_pins(3, 3))
    new = campaigns.change_firmware(old, actor=cast.staff, firmware="2.0", reason="A fix")
    campaigns.start_campaign(new, actor=cast.staff)
    old.refresh_from_db()
    assert (old.progress, old.device["firmware"], old.results.count()) == (Progress.ABANDONED, "1.0", 1)
    assert (new.device["firmware"], new.order.scheme.standing(new).verdict) == ("2.0", "incomplete")
    with pytest.raises(Refused, match="abandoned"):
        campaigns.record_result(old, judge_pins(3, 3))


def test_every_attempt_is_kept_and_the_latest_counts(cast):
    campaign = cast.started()
    campaigns.record_result(campaign, judge_pins(3, 2))
    campaigns.record_result(campaign, judge_pins(3, 3), reason="Counted again")
    assert [(result.attempt, result.verdict) for result in campaign.results.all()] == [(1, "fail"), (2, "pass")]
    assert campaign.order.scheme.standing(campaign).verdict == "pass"


def test_a_vendor_cannot_withdraw_from_results_that_it_dislikes(cast):
    with pytest.raises(Refused):
        intake.withdraw_order(cast.started().order, actor=cast.vendor, reason="It is going badly")


def test_the_list_is_searched_by_every_word_and_shows_markup_as_text(cast):
    cast.submitted(name="<script>alert(1)</script> Blue")
    cast.submitted(name="Red one")
    page = client_of(cast.staff).get(reverse("orders"), {"q": "blue example"})
    assert "&lt;script&gt;alert(1)" in page.text
    assert "Red one" not in page.text


def test_a_search_finds_full_width_text_at_either_width(cast):
    cast.submitted(name="Narrow 7300")
    cast.submitted(name="Wide ７３００")
    page = client_of(cast.staff).get(reverse("orders"), {"q": "７３００"})
    assert {order.device.name for order in page.context["page"]} == {"Narrow 7300", "Wide ７３００"}
