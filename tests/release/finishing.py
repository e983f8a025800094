"""What a lab's people do after an upgrade, to finish a campaign that began before it."""

from types import SimpleNamespace

from django.test import Client
from django.urls import reverse

from certification.models import Campaign, Member
from certification.records.access import current_record
from certification.records.services.auditing import judge_again
from certification.records.tasks import recheck_records, sign_approved
from certification.services.moving import plan_move
from certification.tenancy import every_tenant, tenant
from certification.text import load, render
from certification.verdicts import Verdict
from ocpp_gateway.models import Run
from ocpp_gateway.runs.advancing import take_step
from ocpp_gateway.runs.report import rehearsal_pdf
from ocpp_gateway.runs.simulating import simulate_run
from routeb.models import Week
from tests.routeb.portal.lab import Lab
from tests.support.records import sign


def finish(campaign_id, clock, now):
    with every_tenant():
        campaign = Campaign.objects.get(pk=campaign_id)
    lab = campaign.order.lab
    with tenant(lab):
        cast = SimpleNamespace(
            **{role: Member.objects.get(organisation=lab, role=role) for role in ("staff", "manager")}
        )
        meters = Lab(cast, clock)
        _as_the_workers_do(meters)
        found = {"attempts_before": campaign.results.count(), "fates": _move(campaign, cast.staff)}
        _as_the_workers_do(meters)
        for week in Week.objects.filter(rotation__campaign=campaign, confirmed_at=None):
            meters.hold(week)
        meters.move_to(now)
        standing = campaign.order.scheme.standing(campaign)
        still_open = [each.id for each in standing.outcomes if each.verdict is Verdict.INCOMPLETE]
        if still_open and lab.is_demonstration:
            simulate_run(campaign, actor=cast.staff, cases=still_open)
        is_whole = campaign.order.scheme.standing(campaign).verdict is not Verdict.INCOMPLETE
        # An approval lapses only where the plan's version has risen. Otherwise the worker has signed by now.
        why = "" if is_whole else "The sample has left."
        record = current_record(campaign.order) or sign(cast, campaign, why_incomplete=why)
        job = judge_again(record, actor=cast.manager)
        recheck_records()
        job.refresh_from_db()
        return found | {
            "verdict": record.verdict,
            "attempts": campaign.results.count(),
            "is_of_this_version": record.campaign.plan_version == record.order.scheme.version,
            "recheck": [job.authentic, job.reproduced, render(load(job.findings))],
        }


def _as_the_workers_do(meters):
    for run in Run.objects.filter(ended_at=None):
        while take_step(str(run.pk)):
            continue
    sign_approved()
    meters.work()


def _move(campaign, staff):
    """By its page. Gives the ids of the items, by what the page said would become of them."""
    campaign.refresh_from_db()
    if not campaign.is_outdated:
        return {}
    client, fates = Client(SERVER_NAME="127.0.0.1"), {}
    client.force_login(staff.user)
    path, move = reverse("order_move", args=[campaign.order_id]), plan_move(campaign)
    assert path in client.get("/").text
    assert move.token in client.get(path).text
    assert client.post(path, {"seen": move.token}).url == campaign.order.get_absolute_url()
    campaign.refresh_from_db()
    for line in move.lines:
        fates.setdefault(line.fate.name, []).append(line.id)
    return fates


def rehearsed(run_id):
    with every_tenant():
        run = Run.objects.get(pk=run_id)
        return [rehearsal_pdf(run, "en")[:5].decode(), run.device == run.charger.order.device.described()]
