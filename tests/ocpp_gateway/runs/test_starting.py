"""Who may start what, and when."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from certification.checks import Check, Outcome
from certification.models import Progress
from certification.refusal import Refused
from certification.services.campaigns import record_result, start_campaign
from certification.services.settings import change_settings
from certification.tenancy import tenant
from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.bench.interruptions import Superseded
from ocpp_gateway.journal import store
from ocpp_gateway.models import Run
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.advancing import MOST_LOST_WORKERS, take_step
from ocpp_gateway.runs.queue import claim, neglected_runs
from ocpp_gateway.runs.starting import cancel_run, start_official_run, start_rehearsal
from ocpp_gateway.runs.terms import present_terms
from ocpp_gateway.services.journals import send_command
from tests.ocpp_gateway.runs.stand import as_if_connected, draft, events, fresh, prepared

RIG = "http://127.0.0.1:1"  # Never called: these runs take no step that needs it.


@pytest.fixture
def campaign(cast):
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    as_if_connected(campaign.order, "rehearsal")
    return campaign


def judged(campaign, case, verdict):
    record_result(campaign, Outcome(case, _("A case"), (Check("one", _("A check"), verdict),)))


def test_the_first_official_run_starts_the_campaign_and_freezes_the_labs_settings(cast, campaign):
    change_settings(campaign.order.lab, "chargers", {"call_timeout": 12}, actor=cast.manager)
    start_campaign(campaign, actor=cast.staff)
    change_settings(campaign.order.lab, "chargers", {"call_timeout": 99}, actor=cast.manager)
    run = start_official_run(campaign, actor=cast.staff)
    assert (run.terms.settings.call_timeout, run.terms.timings, len(run.cases)) == (12, "official", 27)


@pytest.mark.parametrize("who", ["vendor", "auditor", "other_lab"])
def test_only_the_labs_testers_start_an_official_run(cast, campaign, who):
    with pytest.raises(PermissionDenied):
        start_official_run(campaign, actor=getattr(cast, who))


def test_a_vendor_cannot_cancel_an_official_run(cast, campaign):
    run = start_official_run(campaign, actor=cast.staff)
    with pytest.raises(PermissionDenied):
        cancel_run(run, actor=cast.vendor)


def test_a_real_lab_counts_no_run_at_rehearsal_timings(cast, campaign):
    with pytest.raises(Refused, match="official timings"):
        start_official_run(campaign, actor=cast.staff, timings="rehearsal")
    assert fresh(campaign).progress == Progress.PREPARING


def test_a_run_needs_its_own_charger_to_be_connected(cast):
    campaign = prepared(cast)
    as_if_connected(campaign.order, "rehearsal")
    with pytest.raises(Refused, match="not connected"):
        start_official_run(campaign, actor=cast.staff)


def test_a_charger_takes_one_run_at_a_time_and_its_console_is_locked(cast, campaign):
    run = start_official_run(campaign, actor=cast.staff)
    with pytest.raises(Refused, match="A run is using"):
        start_official_run(campaign, actor=cast.manager)
    with pytest.raises(Refused, match="A run is using"):
        send_command(run.charger, "ClearCache", {}, actor=cast.staff)
    assert start_rehearsal(campaign.order, actor=cast.vendor).number == 1


def test_a_vendor_cannot_name_a_rig(cast, campaign):
    with tenant(cast.vendor.organisation), pytest.raises(PermissionDenied):
        start_rehearsal(campaign.order, actor=cast.vendor, rig_url=RIG)


def test_a_rig_serves_one_run_at_a_time(cast, campaign):
    start_official_run(campaign, actor=cast.staff, rig_url=RIG)
    with pytest.raises(Refused, match="Another run is using this rig"):
        start_rehearsal(campaign.order, actor=cast.staff, rig_url=f"{RIG}/")


@pytest.mark.parametrize("url", ["rig", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_rigs_address_must_be_http(cast, campaign, url):
    with pytest.raises(Refused, match="looks like"):
        start_official_run(campaign, actor=cast.staff, rig_url=url)


def test_running_a_failed_case_again_needs_a_reason_and_brings_the_closing_cases(cast, campaign):
    start_campaign(campaign, actor=cast.staff)
    judged(campaign, "PEA-06", Verdict.FAIL)
    judged(campaign, "PEA-23", Verdict.PASS)
    for chosen in (["PEA-06"], []):
        with pytest.raises(Refused, match="PEA-06"):
            start_official_run(campaign, actor=cast.staff, cases=chosen, reason="  ")
    run = start_official_run(campaign, actor=cast.staff, cases=["PEA-06"], reason="A loose cable")
    assert (run.cases, run.reason) == (["PEA-06", "PEA-23"], "A loose cable")


def test_a_draft_can_rehearse_once_its_features_are_declared(cast):
    undeclared, order = cast.draft("wallbox", {}), draft(cast, "wallbox", smart_charging=False)
    for each in (undeclared, order):
        as_if_connected(each, "rehearsal")
    with pytest.raises(Refused, match="Declare"):
        start_rehearsal(undeclared, actor=cast.vendor)
    run = start_rehearsal(order, actor=cast.vendor)
    assert (run.is_official, run.terms.timings, run.terms.features.smart_charging) == (False, "rehearsal", False)


def test_the_boot_is_compared_with_the_declared_short_name(cast):
    terms = present_terms(draft(cast, boot_vendor="Short"))
    assert (terms.device.vendor, terms.device.model) == ("Short", "Simulated charger")


def lapse(run):
    Run.objects.filter(pk=run.pk).update(due_at=timezone.now() - timedelta(seconds=1))


def test_a_step_has_one_worker_until_its_lease_lapses(cast, campaign):
    run = start_official_run(campaign, actor=cast.staff)
    first = claim(Run.objects.get())
    assert claim(Run.objects.get()) is None
    assert neglected_runs(timedelta(0)) == []
    lapse(run)
    assert neglected_runs(timedelta(hours=1)) == [run.pk]
    claim(Run.objects.get()).require()
    for act in (first.require, first.release):
        with pytest.raises(Superseded):
            act()


def test_a_run_whose_task_was_lost_is_found_by_the_sweep(cast, campaign):
    run = start_official_run(campaign, actor=cast.staff)
    assert neglected_runs(timedelta(minutes=1)) == []
    assert neglected_runs(timedelta(0)) == [run.pk]


def test_a_run_that_loses_every_worker_frees_its_charger(cast, campaign):
    run = start_official_run(campaign, actor=cast.staff)
    for _worker in range(MOST_LOST_WORKERS):
        claim(Run.objects.get())
        lapse(run)
    assert take_step(str(run.pk)) is False
    assert (fresh(run).verdict, fresh(run.charger).is_held) == ("error", False)


def test_the_run_after_one_that_was_given_up_puts_its_settings_back(cast, campaign):
    run = start_official_run(campaign, actor=cast.staff)
    store.append(run.charger, Kind.BENCH, encode_event(Event.UNDO, name="key A", values={"value": "1"}))
    Run.objects.update(lost_workers=MOST_LOST_WORKERS)
    assert take_step(str(run.pk)) is False
    following = start_official_run(fresh(campaign), actor=cast.staff)
    assert events(following, Event.OPENING)[0]["undo"] == {"key A": {"value": "1"}}
