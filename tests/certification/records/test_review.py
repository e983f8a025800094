import html
from dataclasses import replace

import pytest
from allauth.mfa.totp.internal import auth as totp
from django.contrib.auth.hashers import get_hasher
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from django.utils import timezone

from certification.models import Member, Organisation, Progress, Role, Status
from certification.records.models import Signing
from certification.records.services import review
from certification.refusal import Refused
from certification.services.campaigns import record_result, take_part
from certification.services.people import add_member
from certification.text import _
from certification.verdicts import Verdict
from tests.support.cast import PASSWORD, client_of
from tests.support.plugs import PLUGS, judge_pins
from tests.support.records import counted, in_review, issued


def approve(cast, campaign, **options):
    return review.approve(campaign, **{"actor": cast.manager, "address_confirmed": True, **options})


def bend_standing(monkeypatch, **changes):
    standing = PLUGS.standing
    monkeypatch.setattr(PLUGS, "standing", lambda campaign: replace(standing(campaign), **changes))


def post_approval(client, campaign, **changes):
    form = {"language": "en", "address_confirmed": "on", "password": PASSWORD, "seen": review.submission(campaign)}
    return client.post(reverse("records:approve", args=[campaign.order_id]), form | changes)


def test_submitting_freezes_the_results_and_sending_back_opens_them_again(cast):
    campaign = in_review(cast, 2)
    with pytest.raises(Refused, match="in review"):
        record_result(campaign, judge_pins(3, 3))
    review.send_back(campaign, actor=cast.manager, reason="Count again.")
    assert (campaign.progress, campaign.order.status) == (Progress.RUNNING, Status.TESTING)
    assert record_result(campaign, judge_pins(3, 3)).attempt == 2
    assert b"Count again." in client_of(cast.staff).get(reverse("records:review", args=[campaign.order_id])).content


@pytest.mark.parametrize("first_count", [2, 3])
def test_the_signer_and_the_auditor_see_that_a_passed_case_failed_before(cast, first_count):
    campaign = counted(cast, first_count)
    record_result(campaign, judge_pins(3, 3))
    review.submit_for_review(campaign, actor=cast.staff)
    pages = [client_of(cast.manager).get(reverse("records:review", args=[campaign.order_id])).text]
    pages.append(client_of(cast.auditor).get(issued(approve(cast, campaign)).get_absolute_url()).text)
    assert ["It failed before" in page for page in pages] == [first_count == 2] * 2


def test_the_manager_hears_of_a_missing_address_before_trying_to_sign(cast):
    campaign, manager = in_review(cast, 3), client_of(cast.manager)
    paths = [reverse("home"), reverse("records:review", args=[campaign.order_id])]
    assert not any("lab's address" in html.unescape(manager.get(path).text) for path in paths)
    Organisation.objects.filter(pk=cast.lab.pk).update(address="")
    assert all("lab's address" in html.unescape(manager.get(path).text) for path in paths)


def test_a_manager_who_tested_cannot_approve_even_under_a_new_membership(cast):
    campaign = counted(cast, 3)
    take_part(campaign, cast.manager)
    review.submit_for_review(campaign, actor=cast.staff)
    Member.objects.filter(pk=cast.staff.pk).update(removed_at=timezone.now())
    for manager in (cast.manager, add_member(cast.lab, cast.staff.user, Role.MANAGER, actor=None)):
        with pytest.raises(Refused, match="took part"):
            approve(cast, campaign, actor=manager)


def test_a_manager_who_belongs_to_the_vendor_cannot_approve(cast):
    campaign = in_review(cast, 3)
    add_member(cast.vendor.organisation, cast.manager.user, Role.VENDOR, actor=None)
    with pytest.raises(Refused, match="belong to this vendor"):
        approve(cast, campaign)


def test_only_this_labs_manager_approves_or_sends_back(cast):
    campaign = in_review(cast, 3)
    for actor in (cast.staff, cast.auditor, cast.vendor, cast.other_lab):
        with pytest.raises(PermissionDenied):
            approve(cast, campaign, actor=actor)
        with pytest.raises(PermissionDenied):
            review.send_back(campaign, actor=actor, reason="No.")


def test_an_open_flag_blocks_submitting_and_signing_and_the_page_lists_it(cast, monkeypatch):
    running, submitted = counted(cast, 3), in_review(cast, 3)
    bend_standing(monkeypatch, blockers=(_("A flag has no answer."),))
    with pytest.raises(Refused, match="A flag has no answer"):
        review.submit_for_review(running, actor=cast.staff)
    with pytest.raises(Refused, match="A flag has no answer"):
        approve(cast, submitted)
    assert (
        b"A flag has no answer."
        in client_of(cast.staff).get(reverse("records:review", args=[running.order_id])).content
    )


def test_an_unfinished_campaign_needs_a_note_and_is_signed_as_incomplete_with_a_reason(cast):
    with pytest.raises(Refused, match="still open"):
        review.submit_for_review(counted(cast), actor=cast.staff)
    campaign = in_review(cast)
    with pytest.raises(Refused, match="Give a reason"):
        approve(cast, campaign)
    record = issued(approve(cast, campaign, why_incomplete="The sample broke."))
    assert (record.verdict, record.why_incomplete) == ("incomplete", "The sample broke.")


def test_the_labs_error_is_never_signed_as_a_pass_or_a_fail(cast, monkeypatch):
    campaign = in_review(cast, 3)
    bend_standing(monkeypatch, verdict=Verdict.ERROR)
    assert approve(cast, campaign, why_incomplete="The rig failed.").verdict == "incomplete"


def test_a_real_lab_confirms_a_loopback_address_and_need_not_confirm_another(cast, settings):
    campaign = in_review(cast, 3)
    with pytest.raises(Refused, match="only on this machine"):
        approve(cast, campaign, address_confirmed=False)
    settings.PUBLIC_HOST = "lab.example.test"
    assert approve(cast, campaign, address_confirmed=False).is_unfinished


def test_an_approval_is_for_the_submission_that_the_manager_saw(cast):
    campaign = in_review(cast, 2)
    seen = review.submission(campaign)
    review.send_back(campaign, actor=cast.manager, reason="Count again.")
    record_result(campaign, judge_pins(3, 3))
    review.submit_for_review(campaign, actor=cast.staff)
    client = client_of(cast.manager)
    assert "submitted again" in post_approval(client, campaign, seen=seen).text
    assert not Signing.objects.exists()


def test_nothing_is_approved_again_or_sent_back_while_it_is_being_signed(cast):
    campaign = in_review(cast, 3)
    approve(cast, campaign)
    with pytest.raises(Refused, match="being signed"):
        approve(cast, campaign)
    with pytest.raises(Refused, match="being signed"):
        review.send_back(campaign, actor=cast.manager, reason="Wait.")


def test_the_manager_signs_in_again_and_wrong_guesses_are_limited(cast):
    campaign, client = in_review(cast, 3), client_of(cast.manager)
    assert b"not your password" in post_approval(client, campaign, password="a guess").content
    for _guess in range(5):
        post_approval(client, campaign, password="a guess")
    assert b"Too many" in post_approval(client, campaign).content
    assert not Signing.objects.exists()


def test_a_signer_whose_password_is_hashed_anew_stays_signed_in(cast):
    user, hasher = cast.manager.user, get_hasher()
    user.password = outdated = hasher.encode(PASSWORD, hasher.salt(), iterations=2)
    user.save()
    client = client_of(cast.manager)
    assert client.get(post_approval(client, in_review(cast, 3)).url).status_code == 200
    user.refresh_from_db()
    assert user.password != outdated


def test_a_signer_with_an_authenticator_gives_its_code_too(cast):
    campaign, client = in_review(cast, 3), client_of(cast.manager)
    cast.lab.signers_need_totp = True
    cast.lab.save()
    with pytest.raises(Refused, match="two-factor"):
        approve(cast, campaign)
    secret = totp.generate_totp_secret()
    totp.TOTP.activate(cast.manager.user, secret)
    assert post_approval(client, campaign, code="12345").status_code == 200
    code = totp.format_hotp_value(totp.hotp_value(secret, int(timezone.now().timestamp()) // 30))
    assert post_approval(client, campaign, code=code).status_code == 302
    assert Signing.objects.get().actor == cast.manager
