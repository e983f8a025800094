"""Impossible facts are refused, and what staff recorded can be corrected with a reason."""

import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from certification.models import AuditEntry
from certification.refusal import Refused
from routeb.campaigns import setup
from routeb.forms.memoranda import EarlierForm
from routeb.memoranda import corrections, lifecycle, notices
from routeb.models import Memorandum
from tests.routeb.portal.lab import at, mails_to
from tests.support.cast import client_of


def last_entry():
    return str(AuditEntry.objects.last().sentence)


def test_the_hand_over_and_the_signing_follow_the_test_and_can_be_corrected(lab, week):
    campaign = week.campaign
    setup.place_modules(campaign, actor=lab.staff, modules={"07100000": "A", "07100001": "B"})
    lab.hold(week)
    lab.sign(campaign)
    lab.move_to(at(30, "10:00"))

    def hand_over(modules, on):
        firmware = {"firmware_name": "f", "firmware": io.BytesIO(b"f")}
        return lifecycle.record_handover(campaign, actor=lab.staff, modules=list(modules), on=on, **firmware)

    for modules, on, cause in [
        ("AABCD", date(2026, 3, 9), "5 different modules"),
        ("ACDEF", date(2026, 3, 9), "were not tested"),
        ("ABCDE", date(2026, 3, 5), "before the test's end on 2026-03-06"),
        ("ABCDE", date(2027, 3, 9), "still to come"),
    ]:
        with pytest.raises(Refused, match=cause):
            hand_over(modules, on)
    memorandum = hand_over("ABCDE", date(2026, 3, 9))
    with pytest.raises(Refused, match="recorded already"):
        hand_over("ABCDF", date(2026, 3, 9))
    lifecycle.request_memorandum(campaign, actor=lab.cast.vendor, reports_name="r", reports=io.BytesIO(b"r"))
    with pytest.raises(Refused, match="before the hand-over"):
        lifecycle.record_signing(memorandum, actor=lab.staff, number="M-1", signed_on=date(2026, 3, 8))
    lifecycle.record_signing(memorandum, actor=lab.staff, number="M-1", signed_on=date(2026, 3, 10))

    staff, path = client_of(lab.staff), reverse("routeb:memorandum_correction", args=[memorandum.pk])
    form = {"handed_over_on": "2026-03-11", "retained_modules": "A B C D X", "number": "M-1", "reason": "Mistyped"}
    assert "before the hand-over" in staff.post(path, form | {"signed_on": "2026-03-10"}).text
    staff.post(path, form | {"signed_on": "2026-03-12", "firmware": SimpleUploadedFile("right.bin", b"g")})
    assert all(each in last_entry() for each in ("A B C D E → A B C D X", "2026-03-10 → 2026-03-12", "Mistyped"))
    assert staff.get(reverse("routeb:memorandum_file", args=[memorandum.pk, "firmware"])).getvalue() == b"g"


@pytest.fixture
def overdue(lab):
    facts = {"company": "Old Co", "email": "old@example.test", "module": "X1", "number": "M-7"}
    memorandum = lifecycle.record_earlier_memorandum(lab.cast.lab, actor=lab.staff, signed_on=date(2023, 5, 1), **facts)
    lifecycle.set_contact(memorandum, actor=lab.staff, email="", vendor=lab.cast.vendor.organisation)
    return notices.send_notice(memorandum, actor=lab.staff, cause="new-fan", issued_on=date(2024, 1, 1))


def test_a_notice_follows_the_signing_and_can_be_redated_or_withdrawn(lab, overdue):
    memorandum, why = overdue.memorandum, {"actor": lab.staff, "reason": "Mistyped"}
    for impossible in (
        lambda: notices.send_notice(memorandum, actor=lab.staff, cause="new-fan", issued_on=date(2023, 4, 30)),
        lambda: corrections.correct_notice(overdue, issued_on=date(2023, 4, 30), **why),
        lambda: corrections.correct_memorandum(memorandum, signed_on=date(2024, 1, 2), **why),
    ):
        with pytest.raises(Refused, match="cannot come before the signing"):
            impossible()
    corrections.correct_notice(overdue, issued_on=date(2026, 1, 1), **why)
    assert (lifecycle.grounds_for_revocation(memorandum), "by 2026-04-01" in mails_to(lab.cast.vendor)[-1]) == (
        [],
        True,
    )
    path = reverse("routeb:notice_correction", args=[memorandum.pk, overdue.pk])
    client_of(lab.staff).post(path, {"issued_on": "2026-01-01", "withdrawn": "on", "reason": "Another company's"})
    vendor = client_of(lab.cast.vendor)
    assert "Withdrawn" in vendor.get(memorandum.get_absolute_url()).text
    assert "Apply for the Route B test" not in vendor.get("/").text


def test_a_revoked_memorandums_notices_are_closed_until_a_manager_takes_the_revocation_back(lab, overdue):
    memorandum, manager = overdue.memorandum, client_of(lab.cast.manager)
    for step, is_overdue in (("revoke", False), ("reinstate", True)):
        page = manager.post(reverse(f"routeb:{step}", args=[memorandum.pk]), {"reason": "Decided"}, follow=True).text
        assert ("Overdue" in page, "Decided" in last_entry()) == (is_overdue, True)


def test_an_address_for_notices_is_no_longer_than_its_column():
    room = Memorandum._meta.get_field("email").max_length - len("@example.test")
    fitting, longer = (EarlierForm({"email": "a" * length + "@example.test"}) for length in (room, room + 1))
    assert ("email" in fitting.errors, "email" in longer.errors) == (False, True)
