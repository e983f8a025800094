"""A lab full of work: every page and API operation, the workers' tasks, and the commands that read what it stores."""

import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import django
import time_machine
from pages import add_crowd

from interfaces.timing import Row, command, seconds_of

ORDERS, METER_MODELS, FAN_MODELS = 1000, 10, 6


def rows(scale: float) -> Iterator[Row]:
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"  # Which makes a temporary home.
    django.setup()
    from django.conf import settings
    from django.core.management import call_command

    from certification.tenancy import tenant
    from interfaces import requests
    from tests.portal.routes.world import build_world
    from tests.routeb.portal.lab import at

    settings.ALLOWED_HOSTS += ["testserver"]
    logging.disable(logging.WARNING)  # That no broker takes the tasks, which are called here.
    call_command("migrate", verbosity=0)
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        world = build_world(clock, METER_MODELS, max(1, round(FAN_MODELS * scale)))
        with tenant(world.cast.lab):
            yield from _test_chargers(world, max(1, round(scale)))
            yield from _maintain(world)  # Before the crowd, whose records have no files.
            world.crowd = add_crowd(world.cast, round(ORDERS * scale))
        yield from requests.rows(world)
        with tenant(world.cast.lab):
            yield from _finish_week(world, clock)


def _test_chargers(world: Any, runs: int) -> Iterator[Row]:
    """A campaign of each plan with whole runs, in virtual time. `world.runs` gets the last of each."""
    from certification.records.access import current_record
    from ocpp_gateway.plans.registry import PLANS
    from tests.support.records import sign

    def run_and_sign(plan: str) -> Row:
        campaign, why = _last_of_runs(world.cast, plan, runs).campaign, {"why_incomplete": "Nobody attended."}
        return Row(
            "Worker", f"Sign {plan}", seconds_of(lambda: world.records.append(sign(world.cast, campaign, **why)))
        )

    world.runs, world.records = [_last_of_runs(world.cast, plan, runs) for plan in PLANS], []
    yield from map(run_and_sign, PLANS)
    world.records.append(current_record(world.passed.order))


def _last_of_runs(cast: Any, plan: str, runs: int) -> Any:
    from ocpp_gateway.runs.simulating import simulate_run
    from tests.certification.lab import making
    from tests.ocpp_gateway.runs import stand, test_conformance

    stand.demonstrating(cast)
    campaign = test_conformance.prepared(cast) if plan == "ocpp16" else stand.prepared(cast, plan)
    making.book(cast, campaign.order, making.bay(cast, f"Bay of {campaign.order.number}"))
    return [simulate_run(campaign, actor=cast.staff, reason="Again") for _run in range(runs)][-1]


def _maintain(world: Any) -> Iterator[Row]:
    from certification.operations import recovery
    from tests.support.records import save_files

    with tempfile.TemporaryDirectory(prefix="gridcert-benchmark-") as scratch:
        folder = Path(scratch)
        for record in world.records:
            report, bundle, certificate = save_files(record, folder)
            yield command(f"verify, a bundle of {record.order.plan}", "verify", bundle, "--trust", certificate)
        yield command("verify, a report of route-b", "verify", report, "--trust", certificate)
        yield command("check_audit_trail", "check_audit_trail")
        yield command("backup", "backup", archive := folder / "backup.zip")
        (key := folder / "key").write_text(recovery.derive(recovery.current()))
        elsewhere = {**os.environ, "GRIDCERT_HOME": str(folder / "restored")}
        yield command("restore", "restore", archive, "--recovery-key", key, env=elsewhere)


def _finish_week(world: Any, clock: Any) -> Iterator[Row]:
    from django.utils import timezone

    from routeb import tasks
    from tests.routeb.portal.lab import Lab

    lab, week, simulation = Lab(world.cast, clock), world.held, world.simulation
    lab.deliver(week, [file for file in simulation.files() if file.sent > timezone.now()])
    lab.move_to(week.at(4, 17))
    lab.supply(week, simulation)
    for capture in week.captures.all():
        tasks.count_capture(str(capture.pk))
    seconds = seconds_of(lambda: tasks.update_week(str(week.pk)))  # Not the sweep, since the crowd has no files.
    if not week.scores.exists():
        raise RuntimeError("the week was not scored")
    yield Row("Worker", "Parse half a week's files, and score it", seconds)
