"""An installation of work that an upgrade interrupts. All of it is fictional, and made by the real services."""

from dataclasses import replace
from datetime import timedelta

import time_machine
from django.utils import timezone

from certification.models import Role
from certification.records.services import review
from certification.tenancy import tenant
from ocpp_gateway.models import Gateway, Purpose
from ocpp_gateway.runs.advancing import take_step
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_official_run, start_rehearsal
from portal.launcher.services import running
from tests.ocpp_gateway.runs import stand
from tests.routeb.portal.lab import MONDAY, Lab, at
from tests.support.cast import join, make_cast

WALLBOX = {"phases": 3, "connectors": 1, "smart_charging": True}


def live_through(home, addresses):
    """Returns the facts that its users keep."""
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        cast = make_cast()
        with tenant(cast.lab):
            campaigns = _meters(Lab(cast, clock))
    with tenant(cast.lab), running(home, addresses, ["gateway"]):
        rehearsal = _rehearsal(cast)
        campaigns |= _run_under_way(cast) | _whole_plans(cast)
    Gateway.objects.all().delete()  # A lease names this machine.
    return {
        "made_at": timezone.now().isoformat(timespec="seconds"),
        "campaigns": {name: str(campaign.pk) for name, campaign in campaigns.items()},
        "rehearsal": str(rehearsal.pk),
    }


def _meters(lab):
    lab.set_up_bench(meter_models=1, brands="AB")
    lab.inbox_is_up()
    first, second = lab.scheduled()
    lab.hold(first)
    lab.hold(second)
    review.submit_for_review(first.campaign, actor=lab.staff)

    halfway = lab.hold(lab.scheduled(MONDAY + timedelta(weeks=2))[0])
    return {"route-b in review": first.campaign, "route-b in progress": halfway.campaign}


def _rehearsal(cast):
    order = stand.draft(cast)
    with stand.simulated_charger(order, Purpose.REHEARSAL):
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-12"], attended=False)
        while take_step(str(run.pk)):
            continue
    assert stand.fresh(run).verdict == "pass"
    return run


def _run_under_way(cast):
    """Its worker stops between the two cases."""
    campaign = stand.prepared(cast)
    with stand.simulated_charger(campaign.order, Purpose.OFFICIAL) as charger:
        options = {"rig_url": charger.rig_url, "attended": False}
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-06", "PEA-12"], **options)
        take_step(str(run.pk))
    assert stand.verdicts(run) == {"PEA-06": "pass"}
    return {"pea-volta in a run": campaign}


def _whole_plans(cast):
    """Only a demonstration lab may count plans that were run in virtual time."""
    lab = cast.other_lab.organisation
    staff = join(lab, Role.STAFF, "other-staff")
    cast = stand.demonstrating(replace(cast, lab=lab, staff=staff, manager=cast.other_lab, vendor=cast.other_vendor))
    with tenant(lab):
        going = stand.prepared(cast)
        simulate_run(going, actor=staff, cases=["PEA-07"], faults=["loses-stop-on-hard-reset"])
        simulate_run(going, actor=staff, cases=["core", "PEA-12", "PEA-20"], reason="The cable was loose.")

        submitted, approved = stand.prepared(cast), cast.prepared("wallbox", WALLBOX, **stand.DEVICE)
        for campaign in (submitted, approved):
            simulate_run(campaign, actor=staff)
            review.submit_for_review(campaign, actor=staff)
        review.approve(approved, actor=cast.manager)
    return {"pea-volta in progress": going, "pea-volta in review": submitted, "wallbox approved": approved}
