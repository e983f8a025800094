"""A company is kept once, and nobody is left without a word."""

import io
import re

import pytest
from allauth.account.models import EmailAddress
from django.conf import settings
from django.core.cache import cache
from django.core.management import call_command
from django.test import Client
from django.urls import reverse

from certification.models import Invitation, Mail, Organisation, Role, User
from certification.operations.heartbeats import _beat
from certification.operations.models import Service
from certification.records.services import amendments, review
from certification.services import applications, campaigns, intake, invitations, people
from certification.vault import unseal
from routeb.settings import settings_of
from tests.certification.lab.making import told
from tests.support import records
from tests.support.cast import DEVICE, PASSWORD, client_of, join
from tests.support.plug_judge import judge_pins

COMPANY = {"name": "Paper Co", "country": "TW", "business_number": "04595257"}


def on_paper(cast, **company):
    order = applications.enter_paper_order(Organisation(**COMPANY | company), "plugs", actor=cast.staff)
    applications.describe_device(order, actor=cast.staff, features={"pins": 3}, **DEVICE)
    applications.attach_document(order, order.scheme.documents[0].id, "a.txt", io.BytesIO(b"a"), actor=cast.staff)
    applications.submit_order(order, actor=cast.staff)
    return order


def last_mail():
    mail = Mail.objects.latest("id")
    return mail.recipient, f"{mail.subject}\n{unseal(mail.sealed_body).decode()}"


def test_a_business_number_is_registered_once_by_any_door_and_nothing_of_its_holder_is_shown(cast):
    on_paper(cast)
    again = {**COMPANY, "name": "Second", "business_number": "0459 5257"}
    for path in (reverse("company_register"), reverse("settings")):
        page = client_of(cast.other_vendor).post(path, again).text
        assert ("Ask a colleague for an invitation" in page, "Paper Co" in page) == (True, False)
    assert "as that of Paper Co" in client_of(cast.staff).post(reverse("order_paper"), {"plan": "plugs", **again}).text
    assert Organisation.objects.filter(business_number="04595257").count() == 1


def test_an_account_under_its_number_stops_a_paper_order_until_the_applicant_disowns_it(cast):
    Organisation.objects.filter(pk=cast.other_vendor.organisation_id).update(country="TW", business_number="04595257")
    staff, form = client_of(cast.staff), {"plan": "plugs", **COMPANY}
    page = staff.post(reverse("order_paper"), form).text
    assert ("has an account" in page, "Other Co" in page, 'name="has_no_account"' in page) == (True, False, True)
    assert staff.post(reverse("order_paper"), {**form, "has_no_account": "on"}).status_code == 302


def test_staff_correct_a_paper_company_until_somebody_joins_it(cast):
    order = on_paper(cast)
    staff, path = client_of(cast.staff), reverse("order_company", args=[order.pk])
    staff.post(path, {**COMPANY, "name": "Paper Ltd"})
    assert "“Company name” is now Paper Ltd" in str(order.history.last().sentence)
    join(order.vendor, Role.VENDOR, "owner")
    assert staff.post(path, COMPANY).status_code == 403
    assert Organisation.objects.get(pk=order.vendor_id).name == "Paper Ltd"


def test_a_merged_company_hands_over_its_orders_with_their_history_and_can_still_be_signed(cast):
    kept, split = on_paper(cast), on_paper(cast, name="Paper Company", business_number="04595252")
    owner = join(kept.vendor, Role.VENDOR, "owner")
    campaign = intake.accept_order(split, actor=cast.staff)
    intake.receive_samples(split, actor=cast.staff, received_on=cast.lab.today, count=1, condition="Good")
    campaigns.start_campaign(campaign, actor=cast.staff)
    campaigns.record_result(campaign, judge_pins(3, 3))
    manager, path = client_of(cast.manager), reverse("order_merge", args=[split.pk])
    registered = cast.submitted().vendor_id
    assert manager.post(path, {"into": registered, "reason": "Wrong"}).status_code == 200
    assert client_of(cast.staff).post(path, {"into": kept.vendor_id, "reason": "The same"}).status_code == 403
    assert manager.post(path, {"into": kept.vendor_id, "reason": "The same"}).status_code == 302

    split.refresh_from_db()
    record = records.sign(cast, split.campaign)
    history = client_of(owner).get(reverse("order_history", args=[split.pk])).text
    assert ("submitted the work order" in history, "merged Paper Company into Paper Co" in history) == (True, True)
    assert record.particulars["customer"] == "Paper Co"
    assert client_of(cast.vendor).get(split.get_absolute_url()).status_code == 404


def test_a_paper_order_that_staff_withdraw_says_so_and_its_vendor_is_told(cast):
    order = on_paper(cast)
    owner = join(order.vendor, Role.VENDOR, "owner")
    intake.withdraw_order(order, actor=cast.staff, reason="Entered twice")
    assert "The lab withdrew this work order." in client_of(owner).get(order.get_absolute_url()).text
    assert f"The lab withdrew work order {order.number} Entered twice" in told(owner)


def test_a_dead_link_says_why_and_the_remaining_managers_learn_whom_to_invite_again(cast):
    def invite(email):
        return invitations.invite(cast.lab, email, Role.STAFF, actor=second)

    second = join(cast.lab, Role.MANAGER, "second")
    replaced, open_one, revoked = invite("a@example.test"), invite("a@example.test"), invite("b@example.test")
    invitations.revoke_invitation(revoked, actor=second)
    people.change_role(second, Role.STAFF, actor=cast.manager)
    for invitation, why in ((replaced, "A newer invitation"), (revoked, "was withdrawn"), (open_one, "left that role")):
        response = Client().post(invitation.link, {"name": "A", "password": PASSWORD})
        assert (response.status_code, why in response.text) == (404, True)
    assert "Invite these again: a@example.test" in told(cast.manager)
    assert "is now: Lab staff" in told(second)
    assert not Invitation.objects.filter(ending="").exists()


def test_a_removed_member_is_told_by_mail_in_the_open_session_and_at_the_next_sign_in(cast):
    client, notice = client_of(cast.staff), "You are no longer a member of Example Lab."
    client.get("/")
    people.remove_member(cast.staff, actor=cast.manager)
    assert last_mail() == ("staff@example.test", f"{notice}\n{notice}")
    assert notice in client.get("/", follow=True).text
    assert notice in client_of(cast.staff).get("/", follow=True).text


def sign_up(email, password):
    cache.clear()
    return Client().post(reverse("account_signup"), {"name": "New", "email": email, "password1": password}, follow=True)


def test_a_second_sign_up_changes_no_password_and_says_so(cast):
    sign_up("new@example.test", PASSWORD)
    for email in ("new@example.test", "vendor@example.test"):
        assert "its first password still holds" in sign_up(email, "another password").text
        assert User.objects.get(email=email).check_password(PASSWORD)


def test_a_member_who_leaves_is_no_longer_an_assignee(cast):
    order = cast.prepared().order
    people.remove_member(cast.staff, actor=cast.manager)
    order.refresh_from_db()
    assert (order.assignee, "needs a new assignee" in told(cast.manager)) == (None, True)


def test_a_manager_declines_a_sign_up_or_a_change_of_address(cast, settings):
    settings.HAS_MAIL_SERVER = False
    sign_up("new@example.test", "the first password")
    EmailAddress.objects.create(user=cast.vendor.user, email="changed@example.test")
    for address in EmailAddress.objects.filter(verified=False):
        client_of(cast.manager).post(reverse("sign_ups"), {"address": address.pk, "decline": ""})
    assert not EmailAddress.objects.filter(verified=False).exists()
    assert not User.objects.filter(email="new@example.test").exists()
    assert people.has_account("vendor@example.test")


def test_home_offers_no_step_that_cannot_or_need_not_be_taken(cast):
    campaign, second = records.counted(cast, 3), join(cast.lab, Role.MANAGER, "second")
    review.submit_for_review(campaign, actor=second)
    offered = ["Review the results and sign" in client_of(each).get("/").text for each in (second, cast.manager)]
    assert offered == [False, True]
    record, vendor, auditor = records.sign(cast, campaign), client_of(cast.vendor), client_of(cast.auditor)
    auditor.get(reverse("records:report", args=[record.pk]))
    assert "Download your new report" in vendor.get("/").text
    vendor.get(reverse("records:report", args=[record.pk]))
    assert "Download your new report" not in vendor.get("/").text
    assert "Review a signed record" in auditor.get("/").text
    amendments.withdraw_record(record, actor=cast.manager, reason="Wrong sample")
    assert "Review a signed record" not in auditor.get("/").text


def test_changing_the_language_after_a_refused_form_leads_to_the_forms_page(cast):
    record, auditor = records.sign(cast, records.counted(cast, 3)), client_of(cast.auditor)
    page, target = (
        f"http://testserver{path}" for path in (record.get_absolute_url(), f"{record.get_absolute_url()}review/")
    )
    before = re.search('name="before" value="(.*?)"', auditor.post(target, HTTP_REFERER=page).text)[1]
    for sent, place in ((before, page), (target, "/"), ("https://elsewhere.example/", "/"), ("/?\n", "/?%0A")):
        assert auditor.post(reverse("language"), {"language": "th", "before": sent}, HTTP_REFERER=target).url == place


def test_a_language_chosen_before_signing_in_is_kept(cast):
    client = Client()
    client.post(reverse("language"), {"language": "th"})
    page = client.post(reverse("account_login"), {"login": "staff@example.test", "password": PASSWORD}, follow=True)
    assert ('<html lang="th">' in page.text, User.objects.get(pk=cast.staff.user_id).language) == (True, "th")


@pytest.mark.parametrize("language", ["th", "zh-hant"])
@pytest.mark.parametrize(
    ("route", "email"),
    [
        ("account_reset_password", "staff"),
        ("account_reset_password", "nobody"),
        ("account_signup", "staff"),
        ("account_signup", "new"),
    ],
)
def test_account_mails_are_in_the_readers_language(cast, language, route, email):
    cache.clear()
    form = {"email": f"{email}@example.test", "name": "New", "password1": PASSWORD}
    User.objects.update(language=language)
    Client().post(reverse(route), form, HTTP_ACCEPT_LANGUAGE="en" if email == "staff" else language)
    text, links = re.subn(r"http://\S+", "", last_mail()[1])
    assert (links, set(re.findall("[A-Za-z]+", text)) - {"Gridcert"}) == (1, set())


def test_a_lab_in_thailand_takes_its_countrys_zone_and_holidays(db):
    form = {"email": "a@example.test", "name": "A", "password": PASSWORD, "lab-name": "Lab", "lab-country": "TH"}
    client, link = Client(), invitations.lab_link()
    assert '<option value="" selected>That of the country' in client.get(link).text
    assert "Choose the lab" in client.post(link, {**form, "lab-country": ""}).text
    client.post(link, form)
    lab = Organisation.objects.get()
    assert (lab.timezone, settings_of(lab).holiday_country) == ("Asia/Bangkok", "TH")


def test_add_lab_gives_the_address_at_which_the_pages_are_served(db, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(settings, "PUBLIC_URL", "http://127.0.0.1:8123")
        _beat(Service.WEB, "0" * 32, unbroken=False)
    call_command("add_lab", stdout=(printed := io.StringIO()))
    assert printed.getvalue().startswith("http://127.0.0.1:8123/join/")
