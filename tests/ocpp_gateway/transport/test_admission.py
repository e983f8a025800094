"""Whom a failed attempt to connect is shown to, among vendors and labs that share the listeners."""

import asyncio
import threading

import pytest

from certification.models import Organisation
from certification.services import intake
from certification.services.applications import draft_order
from certification.tenancy import every_tenant
from ocpp_gateway.models import Charger
from ocpp_gateway.services.journals import replace_credential
from ocpp_gateway.transport import admission
from ocpp_gateway.transport.admission import look_up
from ocpp_gateway.transport.upgrades import UpgradeRequest
from tests.ocpp_gateway.transport.bench import url
from tests.ocpp_gateway.transport.wire import basic
from tests.support.cast import client_of


def fail_to_connect(peer, path, authorization=""):
    with pytest.raises(admission.Refusal), every_tenant():
        admission.admit(UpgradeRequest(peer, False, path, authorization))


def handshakes_page(member, sample):
    return client_of(member).get(url(sample, "handshakes")).text


def leave_one_lab(cast):
    Organisation.objects.filter(pk=cast.other_lab.organisation_id).update(kind="vendor")


def test_failed_attempts_are_shown_to_those_whom_they_concern(cast, sample_of):
    ours, theirs = sample_of("rehearsal"), sample_of("rehearsal", vendor=cast.other_vendor)
    leave_one_lab(cast)
    identity = ours.credential.identity
    fail_to_connect("192.0.2.1", f"/ocpp/{identity}")
    fail_to_connect("192.0.2.2", "/ocpp/<b>")
    theirs.use(identity=identity)
    fail_to_connect("192.0.2.3", f"/ocpp/{identity}")

    def peers_shown_to(member, sample):
        page = handshakes_page(member, sample)
        assert "<b>" not in page
        return [number for number in (1, 2, 3) if f"192.0.2.{number}" in page]

    assert peers_shown_to(cast.staff, ours) == [1, 2, 3]
    assert (peers_shown_to(cast.vendor, ours), peers_shown_to(cast.other_vendor, theirs)) == ([1], [])


def test_entering_a_common_identity_does_not_show_where_other_chargers_are(cast, sample_of):
    """Their owners, in this lab or another, have not entered it yet."""
    ours = sample_of("rehearsal")
    ours.use(identity="CP1")
    Charger.objects.filter(pk=ours.charger.pk).update(peer="192.0.2.1")
    fail_to_connect("192.0.2.1", "/home/CP1")
    fail_to_connect("192.0.2.2", "/rival/CP1", basic("CP1", b"a rival's factory key"))
    with every_tenant():
        admission.record_broken(
            UpgradeRequest("192.0.2.2", False, "/CP1"), "handshake-malformed", "bad Host rival.test"
        )
    for member in (cast.vendor, cast.staff):
        page = handshakes_page(member, ours)
        assert [text for text in ("192.0.2.1", "/home/", "192.0.2.2", "rival") if text in page] == [
            "192.0.2.1",
            "/home/",
        ]
        assert "handshake is malformed" in page


@pytest.mark.parametrize("holder", ["another order", "a closed order"])
def test_staff_see_a_sample_fail_under_an_identity_that_is_entered_elsewhere(cast, sample, sample_of, holder):
    elsewhere = sample_of(vendor=cast.other_vendor)
    leave_one_lab(cast)
    if holder == "a closed order":
        intake.withdraw_order(elsewhere.order, actor=cast.other_vendor, reason="Not ready")
    else:
        elsewhere.use(identity="CP1")
    identity, key = elsewhere.credential.identity, elsewhere.credential.key
    fail_to_connect("192.0.2.7", f"/ocpp/{identity}", basic(identity, key) if holder == "a closed order" else "")
    assert "192.0.2.7" in handshakes_page(cast.staff, sample)


def test_a_lab_sees_where_a_stranger_came_from_only_if_it_can_be_no_other_labs(cast, sample):
    Charger.objects.filter(pk=sample.charger.pk).update(peer="192.0.2.1")
    fail_to_connect("192.0.2.1", "/ocpp/Our-Typo")
    fail_to_connect("192.0.2.2", "/ocpp/Rival-X9")
    with every_tenant():
        admission.record_broken(UpgradeRequest("192.0.2.2", False), "handshake-malformed", "bad Host rival.test")

    def shown():
        page = handshakes_page(cast.staff, sample)
        assert page.count("No charger has the identity") == 2
        return [text for text in ("Our-Typo", "Rival-X9", "192.0.2.2", "rival.test") if text in page]

    assert shown() == ["Our-Typo"]
    leave_one_lab(cast)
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

        admission.record_broken(UpgradeRequest("192.0.2.9", False, "/CP1"), "handshake-malformed", "bad Host b.test")
        causes = [each.charger.handshakes.get(rule="handshake-malformed").values for each in (sample, theirs)]
        assert causes == [{"cause": "…"}, {"cause": "bad Host b.test"}]


def test_a_key_sent_as_hex_is_told_only_to_its_owner(cast, sample_of):
    ours, theirs = sample_of("rehearsal"), sample_of("rehearsal", vendor=cast.other_vendor)
    for each in (ours, theirs):
        each.use(identity="CP1")
    fail_to_connect("192.0.2.1", "/ocpp/CP1", basic("CP1", ours.credential.key.hex().encode()))
    assert not theirs.charger.handshakes.exists()
    assert "192.0.2.1" in handshakes_page(cast.vendor, ours)


def test_a_retired_sample_that_goes_on_trying_is_hidden_from_the_next_vendor_with_its_identity(cast, sample_of):
    retired, ours = sample_of(vendor=cast.other_vendor), sample_of("rehearsal")
    for each in (retired, ours):
        each.use(identity="CP1")
    Charger.objects.filter(pk=retired.charger.pk).update(peer="192.0.2.9")
    intake.withdraw_order(retired.order, actor=cast.other_vendor, reason="Not ready")
    fail_to_connect("192.0.2.9", "/ocpp/CP1")
    assert "no Basic authentication" not in handshakes_page(cast.vendor, ours)
    fail_to_connect("192.0.2.1", "/ocpp/CP1")
    assert "no Basic authentication" in handshakes_page(cast.vendor, ours)


def test_no_journal_is_opened_for_a_charger_that_has_given_up_waiting(sample):
    credential = sample.credential
    upgrade = UpgradeRequest(
        "192.0.2.1", False, credential.url(), basic(credential.identity, credential.key), ("ocpp1.6",)
    )
    with every_tenant():
        assert look_up(upgrade, is_waiting=lambda: True)[0] == sample.charger
        assert look_up(upgrade, is_waiting=lambda: False) is None


def test_a_factory_credential_is_free_again_once_its_work_order_is_closed(cast, sample, sample_of):
    factory, later = {"identity": "CP1", "key": b"the factory's own key"}, sample_of()
    sample.use(**factory)
    intake.withdraw_order(sample.order, actor=cast.vendor, reason="Not ready")
    later.use(**factory)
    with every_tenant():
        upgrade = UpgradeRequest("192.0.2.1", False, "/ocpp/CP1", basic(*factory.values()), ("ocpp1.6",))
        assert admission.admit(upgrade) == later.charger


@pytest.mark.parametrize(("rush_seconds", "order"), [(3600, [1, 2, 3]), (0, [3, 2, 1])], ids=["calm", "rush"])
def test_the_newest_goes_first_only_in_a_rush_and_one_who_left_is_skipped(monkeypatch, rush_seconds, order):
    monkeypatch.setattr(admission, "RUSH_SECONDS", rush_seconds)
    served, is_busy, may_go_on = [], threading.Event(), threading.Event()

    async def queue_up():
        queue = admission.Handshakes()
        first = queue.run(lambda: (is_busy.set(), may_go_on.wait(60)))
        is_busy.wait(60)
        left, *others = (queue.run(served.append, number) for number in range(4))
        left.cancel()
        await asyncio.sleep(0.01)
        may_go_on.set()
        await asyncio.gather(first, *others)
        with pytest.raises(ZeroDivisionError):
            await queue.run(divmod, 1, 0)

    asyncio.run(queue_up())
    assert served == order
