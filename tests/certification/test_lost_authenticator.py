import time
from dataclasses import replace

import pytest
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value
from allauth.mfa.utils import is_mfa_enabled
from django.core.exceptions import PermissionDenied
from django.core.management import call_command
from django.test import Client
from django.urls import reverse

from certification.accounts.recovery import reset_as_manager
from certification.console import UnusableInput
from certification.models import AuditEntry, Role
from certification.refusal import Refused
from certification.services.people import add_member
from certification.tenancy import tenant
from tests.certification.test_accounts import sign_in
from tests.support.cast import PASSWORD, client_of


def protected(member):
    TOTP.activate(member.user, generate_totp_secret())
    RecoveryCodes.activate(member.user)
    return member.user


def test_the_codes_are_explained_when_they_are_made_and_one_is_offered_and_taken_at_sign_in(cast, client):
    sign_in(client, cast.staff.user.email)
    client.post(reverse("account_reauthenticate"), {"password": PASSWORD})
    secret = client.get(reverse("mfa_activate_totp")).context["form"].secret
    code = format_hotp_value(hotp_value(secret, int(time.time()) // 30))
    made = client.post(reverse("mfa_activate_totp"), {"code": code}, follow=True)
    assert "each of these codes signs you in once" in made.text

    later = Client()
    assert "Enter one of your recovery codes" in sign_in(later, cast.staff.user.email).text
    spare = made.context["unused_codes"][0]
    assert "Example Lab" in later.post(reverse("mfa_authenticate"), {"code": spare}, follow=True).text


@pytest.mark.parametrize("role", ["staff", "vendor"])
def test_a_manager_lets_a_colleague_or_a_customer_back_in(cast, client, role):
    cast.submitted()
    user = protected(member := getattr(cast, role))
    form = {"email": user.email.upper(), "reason": "We spoke by phone.", "password": "a guess"}
    manager = client_of(cast.manager)
    manager.post(reverse("second_factor_reset"), form)
    assert is_mfa_enabled(user)
    manager.post(reverse("second_factor_reset"), form | {"password": PASSWORD})
    assert sign_in(client, user.email).request["PATH_INFO"] == "/"
    assert str(AuditEntry.objects.last().sentence).endswith(f"of {user.email}: We spoke by phone.")
    assert "turned off your two-factor" in client_of(member).get(reverse("notifications")).text


def test_nobody_resets_their_own_a_strangers_or_that_of_another_labs_member(cast):
    with tenant(cast.other_lab.organisation):
        add_member(cast.other_lab.organisation, cast.auditor.user, Role.MANAGER, actor=None)
    cast.draft(vendor=cast.other_vendor)  # The lab cannot see it.
    refusals = {cast.manager: "Another manager", cast.other_vendor: "Nobody", cast.auditor: "another lab too"}
    for member, words in refusals.items():
        with pytest.raises(Refused, match=words):
            reset_as_manager(protected(member).email, actor=cast.manager, reason="Asked")
        assert is_mfa_enabled(member.user)
    with pytest.raises(PermissionDenied):
        reset_as_manager(cast.manager.user.email, actor=cast.staff, reason="Asked")


def test_the_operator_helps_the_last_manager_and_the_trail_says_so(cast):
    user = protected(cast.manager)
    call_command("reset_two_factor", user.email, reason="She came to my desk.")
    assert not is_mfa_enabled(user)
    assert str(AuditEntry.objects.last().sentence).startswith("The installation's operator turned off")
    for email, words in ((user.email, "does not use"), ("nobody@example.test", "no account")):
        with pytest.raises(UnusableInput, match=words):
            call_command("reset_two_factor", email, reason="Again")


def test_a_reset_for_someone_whom_no_lab_knows_is_in_the_first_labs_trail(cast):
    call_command("reset_two_factor", protected(cast.vendor).email, reason="By phone.")
    assert AuditEntry.objects.last().action == "member.second_factor_reset"


def test_a_manager_does_not_reset_another_labs_customer(cast):
    cast.submitted()
    with tenant(cast.other_lab.organisation):
        replace(cast, lab=cast.other_lab.organisation).submitted()
    with pytest.raises(Refused, match="another lab too"):
        reset_as_manager(protected(cast.vendor).email, actor=cast.manager, reason="Asked")


def test_the_address_of_whoever_is_locked_out_may_be_typed_at_full_width(cast):
    user = protected(cast.staff)
    form = {"email": user.email.replace("@", "\N{FULLWIDTH COMMERCIAL AT}"), "reason": "Asked", "password": PASSWORD}
    client_of(cast.manager).post(reverse("second_factor_reset"), form)
    assert not is_mfa_enabled(user)
