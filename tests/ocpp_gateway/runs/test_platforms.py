"""Platforms as a lab's setting, and what a campaign and its record make of one."""

import zipfile

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from certification.files import read_stored
from certification.refusal import Refused
from ocpp_gateway import lost_keys
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.models import PlanRevision, Platform, Upstream
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.revision_file import read_revision, revision_file
from ocpp_gateway.runs.progress import progress_of
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_official_run, start_rehearsal
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.services.platforms import delete_platform, save_platform, set_relayed, set_upstream, upstream_of
from ocpp_gateway.services.revisions import save_revision
from ocpp_gateway.simulator.platform_server import RunningPlatform
from tests.certification.records.test_signing import pages_of
from tests.ocpp_gateway.runs.stand import as_if_connected, demonstrating, prepared
from tests.support.cast import client_of
from tests.support.command import gridcert
from tests.support.records import save_files, sign

ADDRESS, KEY = "wss://csms.example.test/hidden", b"an upstream key 0001"


def added(cast, address=ADDRESS, name="Volta"):
    return save_platform(Platform(lab=cast.lab), actor=cast.manager, name=name, address=address)


def enrolled(cast, address=ADDRESS, **features):
    campaign = prepared(cast, **features)
    set_upstream(campaign.order, added(cast, address), actor=cast.staff, identity="TH-1", key=KEY)
    return campaign


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"address": "https://csms.example.test"}, "with ws or wss"),
        ({"address": "ws://"}, "with ws or wss"),
        ({"address": "ws://csms.example.test:99999"}, "with ws or wss"),
        ({"address": "ws://csms..test"}, "with ws or wss"),
        ({"address": "wss://me:key@csms.example.test"}, "no login"),
        ({"address": "wss://csms.example.test/ocpp?token=1"}, "no login"),
        ({"authority": "ใบรับรอง"}, "as PEM"),
        ({"authority": "-----BEGIN PRIVATE KEY-----"}, "holds a private key"),
        ({"name": "VOLTA"}, "of that name already"),
    ],
)
def test_an_unusable_platform_is_refused_with_its_cause(cast, fields, complaint):
    added(cast)
    page = client_of(cast.manager).post(reverse("chargers:platforms"), {"name": "New", "address": ADDRESS, **fields})
    assert (complaint in page.text, Platform.objects.count()) == (True, 1)


def test_staff_enter_a_key_that_is_sealed_and_never_shown_and_try_it(cast):
    order, staff = prepared(cast).order, client_of(cast.staff)
    page, trial = (reverse(f"chargers:order_platform{name}", args=[order.pk]) for name in ("", "_trial"))
    with RunningPlatform({"TH-1": KEY}) as server:
        given = {"platform": (platform := added(cast, server.address)).pk, "identity": "TH-1"}
        tried = client_of(cast.manager).post(reverse("chargers:platform_trial", args=[platform.pk]), follow=True)
        assert "turns an unknown charger away with HTTP 404" in tried.text
        for more, result in (
            ({"key": KEY.hex()}, "refused the connection with HTTP 401"),
            ({"key": KEY.hex(), "key_form": "hex"}, "took the connection"),
            ({}, "took the connection"),
            ({"key_form": "none"}, "HTTP 401"),
            ({"key": KEY.decode()}, "took the connection"),
        ):
            staff.post(page, given | more)
            assert result in (shown := staff.post(trial, follow=True).text)
            assert KEY.decode() not in shown + str(Upstream.objects.values().get())
            assert server.address not in shown
    assert "two hex digits" in staff.post(page, given | {"key": "xyz", "key_form": "hex"}).text
    assert "without a colon" in staff.post(page, given | {"identity": "a:b"}).text


def test_a_key_is_not_carried_to_another_platform(cast):
    order = enrolled(cast).order
    set_upstream(order, added(cast, name="Other"), actor=cast.staff, identity="TH-1")
    assert upstream_of(order).key == b""


def test_a_campaign_freezes_its_platform_and_no_rehearsal_has_one(cast):
    campaign = enrolled(cast)
    order, platform = campaign.order, Platform.objects.get()
    rehearsing = as_if_connected(order, "rehearsal")
    assert start_rehearsal(order, actor=cast.vendor, cases=["PEA-05"]).terms.platform == ""
    with pytest.raises(Refused, match="Only the official"):
        set_relayed(rehearsing, actor=cast.staff)
    with pytest.raises(PermissionDenied):
        set_relayed(rehearsing, actor=cast.vendor)
    as_if_connected(order, "official")
    run = start_official_run(campaign, actor=cast.staff, cases=["PEA-05"], rig_url="http://127.0.0.1:9")
    assert (run.terms.platform, progress_of(run).person_seconds is not None) == ("Volta", True)
    order.chargers.update(is_held=False)
    with pytest.raises(Refused, match="has frozen Volta"):
        set_upstream(order, None, actor=cast.staff)
    with pytest.raises(Refused, match="neither renamed nor deleted"):
        delete_platform(platform, actor=cast.manager)
    with pytest.raises(Refused, match="neither renamed nor deleted"):
        save_platform(platform, actor=cast.manager, name="Another", address=ADDRESS)


def test_no_run_starts_on_a_charger_that_is_relayed(cast):
    campaign = enrolled(cast)
    set_relayed(charger := as_if_connected(campaign.order, "official"), actor=cast.staff)
    with pytest.raises(Refused, match="End that on the Live tab"):
        start_official_run(campaign, actor=cast.staff)
    set_relayed(charger, actor=cast.staff, relayed=False)
    assert start_official_run(campaign, actor=cast.staff).number == 1


def test_a_revision_can_require_the_platform(cast):
    revision = Revision("A", "2026-01-05", requires_platform=True)
    stored = save_revision(PlanRevision(lab=cast.lab, plan="pea-volta"), revision, actor=cast.manager).revision
    assert read_revision(revision_file("pea-volta", stored), PLANS["pea-volta"]).requires_platform
    with pytest.raises(Refused, match="uses no platform"):
        save_revision(PlanRevision(lab=cast.lab, plan="wallbox"), revision, actor=cast.manager)
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    with pytest.raises(Refused, match="requires the real platform"):
        start_official_run(campaign, actor=cast.staff)
    set_upstream(campaign.order, added(cast), actor=cast.staff, identity="TH-1")
    assert start_official_run(campaign, actor=cast.staff).terms.platform == "Volta"


@pytest.mark.parametrize("has_platform", [True, False])
def test_the_first_page_says_which_it_was_and_the_bundle_has_no_address_or_key(cast, has_platform, tmp_path):
    campaign = (enrolled if has_platform else prepared)(demonstrating(cast))
    run = simulate_run(campaign, actor=cast.staff, cases=["PEA-06"], timings="rehearsal")
    story = client_of(cast.vendor).get(run.attempts.get().get_absolute_url()).text
    assert ("← Platform" in story, "← Lab" in story) == (has_platform, True)
    record = sign(cast, campaign, why_incomplete="One item")
    first, *others = (" ".join(page.split()) for page in pages_of(read_stored(record.report_sha256)))
    assert ("Platform and app Volta" if has_platform else "driver page stood in") in first
    assert any("stood in for the PEA VOLTA application" in page for page in others) != has_platform
    if has_platform:
        _report, bundle, certificate = save_files(record, tmp_path)
        assert gridcert("verify", bundle, "--trust", certificate).returncode == 0
        with zipfile.ZipFile(bundle) as files:
            content = b"".join(map(files.read, files.namelist()))
        assert [each for each in (b"csms.example", KEY, KEY.hex().encode()) if each in content] == []


def test_after_a_restore_without_the_vaults_key_staff_are_told_to_enter_it_again(cast):
    order = enrolled(cast).order
    charger_of(order, "official")
    assert any("identity and key on Volta again" in line for line in list(lost_keys.renew()))
    assert upstream_of(order) is None
