import io
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from certification.models import Mail
from certification.refusal import Refused
from certification.services import applications, intake
from certification.tenancy import tenant
from certification.vault import unseal
from routeb.campaigns import follow_ups
from routeb.memoranda import lifecycle, notices
from routeb.models import Memorandum
from tests.routeb.portal.lab import FEATURES, at
from tests.support.cast import client_of


@pytest.fixture
def memorandum(lab):
    facts = {"company": "Old Co", "email": "old@example.test", "module": "Example X1", "number": "MOU-7"}
    client_of(lab.staff).post(reverse("routeb:memorandum_earlier"), {**facts, "signed_on": "112/05/01"})
    return Memorandum.objects.get(signed_on=date(2023, 5, 1))


@pytest.mark.parametrize(
    ("issued", "due"),
    [
        ("2026-01-15", "2026-04-15"),
        ("2026-11-30", "2027-02-28"),
        ("2027-11-30", "2028-02-29"),
        ("2026-09-30", "2026-12-30"),
    ],
)
def test_three_months_end_on_the_same_day_or_the_months_last(issued, due):
    assert notices.months_after(date.fromisoformat(issued), 3).isoformat() == due


@pytest.mark.parametrize(
    ("cause", "payer"), [("never-tested", "vendor"), ("new-meter", "utility"), ("new-fan", "utility")]
)
def test_a_company_without_an_account_is_mailed_a_notice_which_its_work_order_closes(
    lab, memorandum, cause, payer, settings
):
    form = {"cause": cause, "issued_on": "2026-02-23"}
    client_of(lab.staff).post(reverse("routeb:notice", args=[memorandum.pk]), form)
    notice, mail = memorandum.notices.get(), Mail.objects.get(recipient="old@example.test")
    assert "by 2026-05-23" in mail.subject
    assert notice.code in unseal(mail.sealed_body).decode()
    for settings.HAS_MAIL_SERVER in (True, False):
        page = client_of(lab.staff).get(memorandum.get_absolute_url()).text
        assert (f"Quote the code {notice.code}" in page) is not settings.HAS_MAIL_SERVER

    order = lab.cast.submitted("route-b", {**FEATURES, "notice": f" {notice.code.lower()}"})
    for each in (order, notice, memorandum):
        each.refresh_from_db()
    assert (order.payer, notice.is_open, memorandum.vendor) == (payer, False, order.vendor)
    assert order.number in client_of(lab.cast.vendor).get(memorandum.get_absolute_url()).text
    intake.reject_order(order, actor=lab.staff, reason="Incomplete")
    assert memorandum.notices.get().is_open


def test_a_holders_order_for_the_same_module_needs_no_code_and_a_stranger_cannot_use_one(lab, memorandum):
    lifecycle.set_contact(memorandum, actor=lab.staff, email="", vendor=lab.cast.vendor.organisation)
    notice = notices.send_notice(memorandum, actor=lab.staff, cause="new-fan")
    assert "Apply for the Route B test by 2026-05-23" in client_of(lab.cast.vendor).get("/").text
    with pytest.raises(Refused, match="No open notice of yours"):
        lab.cast.submitted("route-b", {**FEATURES, "notice": notice.code}, vendor=lab.cast.other_vendor)
    assert lab.cast.submitted("route-b", FEATURES, model="X2").payer == "vendor"
    order = lab.cast.submitted("route-b", FEATURES)
    assert (order.payer, lab.cast.submitted("route-b", FEATURES).payer) == ("utility", "vendor")

    intake.return_order(order, actor=lab.staff, reason="A page is missing")
    lab.move_to(at(120, "10:00"))
    with tenant(order.vendor):
        applications.submit_order(order, actor=lab.cast.vendor)
    assert (order.payer, lifecycle.grounds_for_revocation(memorandum)) == ("utility", [])


def test_a_missed_date_is_a_ground_for_revocation_which_only_a_manager_decides(lab, memorandum):
    notice = notices.send_notice(memorandum, actor=lab.staff, cause="never-tested")
    lab.move_to(at(0, "23:59", monday=notice.due_on))
    assert lifecycle.grounds_for_revocation(memorandum) == []
    lab.move_to(at(1, "00:01", monday=notice.due_on))
    lab.work()
    manager = client_of(lab.cast.manager)
    assert "was not answered by 2026-05-23" in manager.get(memorandum.get_absolute_url()).text
    assert "Overdue" in manager.get(reverse("routeb:memoranda")).text
    assert Memorandum.objects.get().stage == "signed"
    with pytest.raises(PermissionDenied):
        lifecycle.revoke(memorandum, actor=lab.staff, reason="Too late")
    manager.post(reverse("routeb:revoke", args=[memorandum.pk]), {"reason": "Too late"})
    assert Memorandum.objects.get().stage == "revoked"
    assert Mail.objects.filter(recipient="old@example.test", subject__contains="revoked").exists()
    with pytest.raises(Refused, match="present stage"):
        notices.send_notice(memorandum, actor=lab.staff, cause="new-fan")


def test_nothing_follows_a_campaign_without_a_signed_pass(lab, memorandum):
    campaign = lab.declared()
    handover = {"actor": lab.staff, "on": date(2026, 2, 1), "firmware_name": "f", "firmware": io.BytesIO(b"f")}
    with pytest.raises(Refused, match="signed report"):
        lifecycle.record_handover(campaign, modules=list("ABCDE"), **handover)
    with pytest.raises(Refused, match="signed report"):
        lifecycle.request_memorandum(campaign, actor=lab.cast.vendor, reports_name="r", reports=io.BytesIO(b"r"))
    with pytest.raises(Refused, match="signed report"):
        lifecycle.set_listed(memorandum, actor=lab.staff, listed=True)


def test_a_holder_that_fails_test_and_retest_by_its_own_fault_gives_a_ground_for_revocation(lab, memorandum):
    lifecycle.set_contact(memorandum, actor=lab.staff, email="", vendor=lab.cast.vendor.organisation)
    notices.send_notice(memorandum, actor=lab.staff, cause="new-fan")
    lab.set_up_bench(meter_models=1, brands="A")
    lab.inbox_is_up()
    (week,) = lab.scheduled()
    campaign, (fitted,) = week.campaign, week.fittings
    lab.hold(week, silent=[fitted.meter.id])
    retest = lab.hold(follow_ups.schedule_follow_up(campaign, "A", actor=lab.staff), silent=[fitted.meter.id])
    ruling = {"party": "device", "reason": "It never joins.", "attendees": "All three parties"}
    follow_ups.record_ruling(campaign, fitted.combination, actor=lab.staff, held_on=retest.friday, **ruling)
    assert lifecycle.grounds_for_revocation(memorandum) == []
    lab.sign(campaign)
    (ground,) = lifecycle.grounds_for_revocation(memorandum)
    assert "through the device's fault" in str(ground)
    memorandum.refresh_from_db()
    assert memorandum.stage == "signed"


def test_a_company_without_members_has_its_signing_recorded_and_gets_its_notices_by_mail(lab, week):
    campaign = lab.hold(week).campaign
    lab.sign(campaign)
    handover = {"on": week.friday, "firmware_name": "f", "firmware": io.BytesIO(b"f")}
    memorandum = lifecycle.record_handover(campaign, actor=lab.staff, modules=list("ABCDE"), **handover)
    signing = {"actor": lab.staff, "number": "MOU-8", "signed_on": week.friday}
    with pytest.raises(Refused, match="present stage"):
        lifecycle.record_signing(memorandum, **signing)
    memorandum.vendor.members.update(removed_at=week.end)
    assert "Record the signing" in client_of(lab.staff).get(reverse("routeb:after", args=[campaign.pk])).text
    lifecycle.record_signing(memorandum, **signing)

    with pytest.raises(Refused, match="email address first"):
        notices.send_notice(memorandum, actor=lab.staff, cause="new-fan")
    lifecycle.set_contact(memorandum, actor=lab.staff, email="paper@example.test", vendor=memorandum.vendor)
    notice = notices.send_notice(memorandum, actor=lab.staff, cause="new-fan")
    assert notice.code in unseal(Mail.objects.get(recipient="paper@example.test").sealed_body).decode()
    assert len(notices.undelivered_letters(memorandum)) == 1
