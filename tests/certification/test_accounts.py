import re
import time

import pytest
import time_machine
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.core import mail
from django.core.management import call_command
from django.test import Client
from django.urls import reverse

from certification.accounts.sign_in import require_second_factor
from certification.inbox import boxes
from certification.models import Invitation, Member, Organisation, Role, Token, User
from certification.refusal import Refused
from certification.services import invitations, people, tokens
from certification.tasks import send_due_mail
from tests.support.cast import PASSWORD, client_of

NEWCOMER = {"name": "Test newcomer", "email": "new@example.test", "password": PASSWORD}
LAB = {"lab-name": "New Lab", "lab-country": "TH", "lab-timezone": "Asia/Bangkok"}


def mailed_link():
    send_due_mail()
    return re.search(r"http://127.0.0.1:8000(\S+)", mail.outbox[-1].body)[1]


def sign_up(client, email="new@example.test"):
    return client.post(reverse("account_signup"), {"name": "Test newcomer", "email": email, "password1": PASSWORD})


def sign_in(client, email="new@example.test", password=PASSWORD):
    return client.post(reverse("account_login"), {"login": email, "password": password}, follow=True)


def test_the_first_link_founds_one_lab_and_signs_its_manager_in(db, client):
    link = invitations.first_lab_link()
    assert invitations.first_lab_link() == link
    assert "New Lab" in client.post(link, {**NEWCOMER, **LAB}, follow=True).text
    member = Member.objects.get()
    assert (member.role, member.organisation.timezone) == (Role.MANAGER, "Asia/Bangkok")
    assert Client().get(link).status_code == 404


def test_the_operator_adds_a_lab_that_an_existing_account_may_found(cast, capsys):
    call_command("add_lab")
    client_of(cast.staff).post(capsys.readouterr().out.strip(), LAB)
    assert [member.role for member in cast.staff.user.memberships.all()] == [Role.STAFF, Role.MANAGER]


def test_a_vendor_signs_up_confirms_its_address_and_registers_its_company(db, client):
    sign_up(client)
    assert "Confirm your address" in sign_in(client).text
    client.post(mailed_link())
    assert "Register your company" in sign_in(client).text
    company = {"name": "New Co", "country": "TW", "business_number": "04595253"}
    assert "not a Taiwanese business number" in client.post(reverse("company_register"), company).text
    client.post(reverse("company_register"), {**company, "business_number": " ０４５９ ５２５２ "})
    member = Member.objects.get()
    assert (member.role, str(member), member.organisation.business_number) == ("vendor", "Test newcomer", "04595252")


def test_a_manager_confirms_a_sign_up_only_where_no_mail_server_is_set(cast, client, settings):
    sign_up(client)
    form = {"address": people.waiting_sign_ups(cast.lab).get().pk}
    assert client_of(cast.staff).post(reverse("sign_ups"), form).status_code == 403
    settings.HAS_MAIL_SERVER = True
    assert client_of(cast.manager).post(reverse("sign_ups"), form).status_code == 404
    settings.HAS_MAIL_SERVER = False
    client_of(cast.manager).post(reverse("sign_ups"), form)
    assert "Register your company" in sign_in(client).text


def test_an_invitation_is_mailed_shown_and_displaces_a_strangers_unconfirmed_sign_up(cast, client):
    stranger = Client()
    sign_up(stranger)
    page = client_of(cast.manager).post(
        reverse("members"), {"email": "New@Example.test", "role": "auditor"}, follow=True
    )
    link = mailed_link()
    assert link in page.text
    assert link not in client_of(cast.staff).get(reverse("members")).text
    client.post(link, {**NEWCOMER, "email": "other@example.test", "password": "another long password"})
    assert Member.objects.get(user__email="new@example.test").role == Role.AUDITOR
    assert "Example Lab" not in sign_in(stranger).text


def test_an_invitation_to_an_existing_account_needs_that_account(cast, client):
    link = invitations.invite(cast.lab, cast.vendor.user.email, Role.AUDITOR, actor=cast.manager).link
    assert client.post(link, NEWCOMER).url.startswith(reverse("account_login"))
    assert "This invitation is for vendor@example.test" in client_of(cast.other_vendor).post(link).text
    assert "Example Lab" in client_of(cast.vendor).post(link, follow=True).text


def test_removal_ends_sessions_tokens_and_the_links_that_the_member_saw(cast):
    people.change_role(cast.staff, Role.MANAGER, actor=cast.manager)
    people.add_member(cast.vendor.organisation, cast.staff.user, Role.VENDOR, actor=None)
    link = invitations.invite(cast.lab, "new@example.test", Role.MANAGER, actor=cast.manager).link
    session, token = client_of(cast.staff), tokens.issue_token(cast.staff, "CI")
    assert (session.get("/").status_code, tokens.member_with_token(token)) == (200, cast.staff)

    client_of(cast.manager).post(reverse("member_remove", args=[cast.staff.pk]))
    assert session.get("/").url.startswith(reverse("account_login"))
    assert tokens.member_with_token(token) is None
    assert Client().get(link).status_code == 404


def test_inviting_an_address_again_leaves_no_spare_link_for_a_higher_role_or_a_return(cast, client):
    mistaken = invitations.invite(cast.lab, "new@example.test", Role.MANAGER, actor=cast.manager).link
    other = invitations.invite(cast.lab, "other@example.test", Role.STAFF, actor=cast.manager).link
    meant = invitations.invite(cast.lab, "new@example.test", Role.STAFF, actor=cast.manager).link
    assert [Client().get(link).status_code for link in (mistaken, other)] == [404, 200]
    client.post(meant, NEWCOMER)
    people.remove_member(Member.objects.get(user__email="new@example.test", role=Role.STAFF), actor=cast.manager)
    assert [client.post(link).status_code for link in (mistaken, meant)] == [404, 404]


def test_the_last_manager_stays(cast):
    with pytest.raises(Refused, match="Invite a successor"):
        people.remove_member(cast.manager, actor=cast.manager)
    with pytest.raises(Refused, match="Invite a successor"):
        people.change_role(cast.manager, Role.STAFF, actor=cast.manager)


def test_a_vendor_cannot_grant_a_lab_role(cast):
    client_of(cast.vendor).post(reverse("members"), {"email": "new@example.test", "role": "manager"})
    assert Invitation._base_manager.get().role == Role.VENDOR


def test_a_token_is_shown_once_stored_hashed_and_revocable(cast):
    client = client_of(cast.staff)
    secret = re.search(r"gridcert_[\w-]+", client.post(reverse("tokens"), {"name": "CI"}).text)[0]
    assert secret not in client.get(reverse("tokens")).text + str(list(Token.objects.values()))
    revoke = reverse("token_revoke", args=[Token.objects.get().pk])
    assert client_of(cast.manager).post(revoke).status_code == 404
    client.post(revoke)
    assert tokens.member_with_token(secret) is None


def test_a_forgotten_password_is_reset_by_mail(cast, client):
    client.post(reverse("account_reset_password"), {"email": "staff@example.test"})
    form_address = client.get(mailed_link()).url
    client.post(form_address, {"password1": "a brand new password", "password2": "a brand new password"})
    assert "Example Lab" in sign_in(client, "staff@example.test", "a brand new password").text


@pytest.mark.parametrize(("has_server", "sentence"), [(True, "we have mailed it a link"), (False, "sends no mail")])
def test_a_password_reset_says_truly_whether_mail_was_sent(cast, client, settings, has_server, sentence):
    settings.HAS_MAIL_SERVER = has_server
    assert sentence in client.post(reverse("account_reset_password"), {"email": "staff@example.test"}, follow=True).text


def test_a_reset_link_shows_its_form_once_and_then_offers_a_new_link(cast, client):
    client.post(reverse("account_reset_password"), {"email": "staff@example.test"})
    link = mailed_link()
    form_address = client.get(link).url
    assert 'name="password1"' in client.get(form_address).text
    client.post(form_address, {"password1": "a brand new password", "password2": "a brand new password"})
    assert "Ask for a new link" in client.get(link, follow=True).text


def test_guessing_a_password_is_cut_off(cast, client):
    for _ in range(5):
        sign_in(client, "staff@example.test", "a guess")
    assert "Too many failed login attempts" in sign_in(client, "staff@example.test").text


def test_a_lock_out_outlasts_hundreds_of_other_counts(cast, client):
    for _ in range(5):
        sign_in(client, "staff@example.test", "a guess")
    for number in range(310):
        assert boxes.authenticate(f"mistyped{number}", "", "127.0.0.1") is None
    assert "Too many failed login attempts" in sign_in(client, "staff@example.test").text


def test_a_code_may_be_typed_in_full_width_or_thai_digits_and_still_works_only_once(cast, client):
    def typed(step, digits="0123456789"):
        code = format_hotp_value(hotp_value(secret, now // 30 + step))
        return {"code": f"{code[:3]}\u3000{code[3:]}".translate(str.maketrans("0123456789", digits))}

    with time_machine.travel(now := int(time.time()), tick=False):
        sign_in(client, "manager@example.test")
        client.post(reverse("account_reauthenticate"), {"password": PASSWORD})
        secret = client.get(reverse("mfa_activate_totp")).context["form"].secret
        assert client.post(reverse("mfa_activate_totp"), typed(-1, "０１２３４５６７８９")).status_code == 302
        sign_in(again := Client(), "manager@example.test")
        assert again.post(reverse("mfa_authenticate"), typed(0, "๐๑๒๓๔๕๖๗๘๙")).url == "/"
        assert "Incorrect code" in again.post(reverse("mfa_reauthenticate"), typed(0)).text
        assert again.post(reverse("mfa_reauthenticate"), typed(1, "０１２３４５６７８９")).status_code == 302


def test_a_lab_can_require_totp_of_signers_and_signing_in_then_asks_for_it(cast, client):
    Organisation.objects.filter(pk=cast.lab.pk).update(signers_need_totp=True)
    cast.lab.refresh_from_db()
    with pytest.raises(Refused, match="two-factor"):
        require_second_factor(cast.manager)

    sign_in(client, "manager@example.test")
    client.post(reverse("account_reauthenticate"), {"password": PASSWORD})
    secret = client.get(reverse("mfa_activate_totp")).context["form"].secret
    code = format_hotp_value(hotp_value(secret, int(time.time()) // 30))
    client.post(reverse("mfa_activate_totp"), {"code": code})
    require_second_factor(cast.manager)
    assert secret not in str(list(User.objects.get(pk=cast.manager.user_id).authenticator_set.values()))
    assert sign_in(Client(), "manager@example.test").redirect_chain[-1][0] == reverse("mfa_authenticate")


def test_a_link_for_another_of_ones_organisations_offers_to_switch_and_goes_on(cast):
    second = people.add_member(cast.vendor.organisation, cast.other_vendor.user, Role.VENDOR, actor=None)
    client, link = client_of(cast.other_vendor), cast.submitted().get_absolute_url()
    missing = client.get(link)
    assert missing.status_code == 404
    assert f'name="next" value="{link}"' in missing.text
    switch = reverse("membership_switch", args=[second.pk])
    assert client.post(switch, {"next": link}, follow=True).context["order"].vendor == cast.vendor.organisation
    assert client.post(switch, {"next": "//elsewhere.test/"}).url == "/"
