"""Whom a failed attempt to connect is shown to, among vendors and labs that share the listeners."""

import pytest

from certification.models import Organisation
from certification.services import intake
from certification.services.applications import draft_order
from certification.tenancy import every_tenant
from ocpp_gateway.models import Charger
from ocpp_gateway.services.journals import replace_credential
from ocpp_gateway.transport import admission
from ocpp_gateway.transport.attempts import Attempt
from ocpp_gateway.transport.consumer import look_up
from tests.ocpp_gateway.transport.bench import url
from tests.ocpp_gateway.transport.wire import basic
from tests.support.cast import client_of


def test_failed_attempts_are_shown_to_those_whom_they_concern(cast, sample_of):
    ours, theirs = sample_of("rehearsal"), sample_of("rehearsal", vendor=cast.other_vendor)
    ours.use(identity="CP1")
    for peer, identity in (("192.0.2.1", "CP1"), ("192.0.2.2", "<b>"), ("192.0.2.3", "CP1")):
        with pytest.raises(admission.Refusal), every_tenant():
            admission.admit(Attempt(peer, False, f"/ocpp/{identity}"))
        theirs.use(identity="CP1")

    def peers_shown_to(member):
        page = client_of(member).get(url(ours, "attempts")).text
        assert "<b>" not in page
        return [number for number in (1, 2, 3) if f"192.0.2.{number}" in page]

    assert (peers_shown_to(cast.staff), peers_shown_to(cast.vendor)) == ([1, 3], [1])


def fail_to_connect(peer, path, authorization=""):
    with pytest.raises(admission.Refusal), every_tenant():
        admission.admit(Attempt(peer, False, path, authorization))


def test_a_lab_sees_where_a_stranger_came_from_only_if_it_can_be_no_other_labs(cast, sample):
    Charger.objects.filter(pk=sample.charger.pk).update(peer="192.0.2.1")
    fail_to_connect("192.0.2.1", "/ocpp/Our-Typo")
    fail_to_connect("192.0.2.2", "/ocpp/Rival-X9")
    with every_tenant():
        admission.record_broken(Attempt("192.0.2.2", False), "handshake-malformed", "bad Host rival.test")

    def shown():
        page = client_of(cast.staff).get(url(sample, "attempts")).text
        assert page.count("No charger has the identity") == 2
        return [text for text in ("Our-Typo", "Rival-X9", "192.0.2.2", "rival.test") if text in page]

    assert shown() == ["Our-Typo"]
    Organisation.objects.filter(pk=cast.other_lab.organisation_id).update(kind="vendor")
    assert shown() == ["Our-Typo", "Rival-X9", "192.0.2.2", "rival.test"]


def test_an_identity_that_two_labs_share_tells_neither_of_the_others_address(cast, sample, sample_of):
    with every_tenant():
        theirs = sample_of("rehearsal", draft_order(cast.other_lab.organisation, "pea-volta", actor=cast.vendor))
        replace_credential(theirs.charger, actor=cast.vendor, identity="CP1")
        sample.use(identity="CP1")
        Charger.objects.filter(pk=theirs.charger.pk).update(peer="192.0.2.9")
        fail_to_connect("192.0.2.9", "/site-b/CP1")
        seen = [list(each.charger.handshakes.values_list("peer", "path")) for each in (sample, theirs)]
        assert seen == [[("", "")], [("192.0.2.9", "/site-b/CP1")]]

        admission.record_broken(Attempt("192.0.2.9", False, "/CP1"), "handshake-malformed", "bad Host b.test")
        causes = [each.charger.handshakes.get(rule="handshake-malformed").values for each in (sample, theirs)]
        assert causes == [{"cause": "…"}, {"cause": "bad Host b.test"}]


def test_a_key_sent_as_hex_is_told_only_to_its_owner(cast, sample_of):
    ours, theirs = sample_of("rehearsal"), sample_of("rehearsal", vendor=cast.other_vendor)
    for each in (ours, theirs):
        each.use(identity="CP1")
    fail_to_connect("192.0.2.1", "/ocpp/CP1", basic("CP1", ours.credential.key.hex().encode()))
    assert not theirs.charger.handshakes.exists()
    assert "192.0.2.1" in client_of(cast.vendor).get(url(ours, "attempts")).text


def test_a_retired_sample_that_goes_on_trying_is_hidden_from_the_next_vendor_with_its_identity(cast, sample_of):
    retired, ours = sample_of(vendor=cast.other_vendor), sample_of("rehearsal")
    for each in (retired, ours):
        each.use(identity="CP1")
    Charger.objects.filter(pk=retired.charger.pk).update(peer="192.0.2.9")
    intake.withdraw_order(retired.order, actor=cast.other_vendor, reason="Not ready")
    for peer in ("192.0.2.1", "192.0.2.9"):
        fail_to_connect(peer, "/ocpp/CP1")
    page = client_of(cast.vendor).get(url(ours, "attempts")).text
    assert ("192.0.2.1" in page, "192.0.2.9" in page) == (True, False)


def test_no_journal_is_opened_for_a_charger_that_has_given_up_waiting(sample):
    credential = sample.credential
    attempt = Attempt("192.0.2.1", False, credential.url(), basic(credential.identity, credential.key), ("ocpp1.6",))
    with every_tenant():
        assert look_up(attempt, is_waiting=lambda: True)[0] == sample.charger
        assert look_up(attempt, is_waiting=lambda: False) is None


def test_a_factory_credential_is_free_again_once_its_work_order_is_closed(cast, sample, sample_of):
    factory, later = {"identity": "CP1", "key": b"the factory's own key"}, sample_of()
    sample.use(**factory)
    intake.withdraw_order(sample.order, actor=cast.vendor, reason="Not ready")
    later.use(**factory)
    with every_tenant():
        attempt = Attempt("192.0.2.1", False, "/ocpp/CP1", basic(*factory.values()), ("ocpp1.6",))
        assert admission.admit(attempt) == later.charger
