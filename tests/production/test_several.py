"""Two of each service on one database. A charger's move between gateways is tested with the gateway."""

import os
from collections import Counter
from contextlib import contextmanager

import time_machine

from ocpp_gateway.bench.events import Event
from ocpp_gateway.runs.tasks import advance_run
from portal.launcher.ports import free_addresses
from portal.launcher.services import SERVICES
from portal.launcher.supervisor import Child, Supervisor
from routeb.tasks import update_week
from tests.ocpp_gateway.runs.stand import assert_replays, events, fresh, verdicts
from tests.production.workload import Workload
from tests.routeb.portal.lab import Lab, at
from tests.support.command import GRIDCERT
from tests.support.waiting import eventually

CASES = ["PEA-01", "PEA-05", "PEA-06"]


@contextmanager
def twins(folder, *names):
    """Yields their ports."""
    addresses = free_addresses()

    def twin(name):
        environment = {**os.environ, **addresses.as_environment(), "GRIDCERT_READY_FILE": str(folder / name)}
        return Child(name, [*GRIDCERT, *SERVICES[name][0]], environment, folder / name)

    supervisor = Supervisor(list(map(twin, names)), report=print)
    try:
        supervisor.start()
        yield addresses.ports
    finally:
        supervisor.stop()


def test_commands_find_chargers_on_either_gateway_and_each_case_runs_once(cast, start_services, tmp_path, settings):
    start_services("gateway", "case-worker")
    with twins(tmp_path, "gateway", "case-worker") as other_ports, Workload(cast) as lab:
        lab.add_bench("pea-volta", CASES)
        settings.PORTS = other_ports
        lab.add_bench("pea-volta", CASES)
        lab.start_runs()
        for bench in lab.benches * 10:  # As sweeps that overlap would.
            advance_run.delay(str(bench.charger.runs.get().pk))
        lab.await_rest()
        gateways = {fresh(bench.charger).gateway for bench in lab.benches}

    assert len(gateways - {""}) == 2
    for bench in lab.benches:
        run = bench.charger.runs.get()
        assert verdicts(run) == dict.fromkeys(CASES, "pass")
        assert Counter(each["case"] for each in events(run, Event.CASE_STARTED)) == Counter(CASES)
        assert Counter(bench.campaign.results.values_list("key", flat=True)) == Counter(CASES)
        assert_replays(run)


def test_two_workers_score_each_week_once(cast, start_services, tmp_path):
    with time_machine.travel(at(-7, "10:00").timestamp(), tick=False) as clock:
        lab = Lab(cast, clock)
        lab.set_up_bench(brands="AB")
        lab.inbox_is_up()
        for week in (weeks := lab.scheduled()):
            simulation = lab.simulate(lab.fit(week))
            lab.deliver(week, simulation.files())
            lab.move_to(week.at(4, 17))
            lab.supply(week, simulation)

    start_services("worker", "beat")
    with twins(tmp_path, "worker"):
        for week in weeks * 10:
            update_week.delay(str(week.pk))
        eventually(lambda: all(week.scores.exists() for week in weeks), 120)

    assert [week.scores.count() for week in weeks] == [1, 1]
    results = weeks[0].campaign.results.all()
    assert {(result.attempt, result.verdict) for result in results} == {(1, "pass")}
    assert len(results) == sum(len(week.tests) for week in weeks)
