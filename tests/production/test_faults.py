"""The fault suite. FAULT_SEED repeats an order and a timing of `make faults`; without it each run has its own."""

import os
import random
import sys
import time
from collections import Counter
from datetime import timedelta

import pytest
from django.utils import timezone

from certification.inbox.downtime import downtime
from certification.records.chain import lab_findings
from certification.records.models import Record, Signing, State
from ocpp_gateway.journal import store
from ocpp_gateway.models import Run
from ocpp_gateway.plans.rejudging import rejudge
from ocpp_gateway.protocol.journal import Kind
from tests.ocpp_gateway.runs.stand import verdicts
from tests.production.outages import outages
from tests.production.workload import Workload
from tests.support.command import gridcert
from tests.support.records import save_files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="a full disk is imitated with Linux's prlimit")

BENCHES = [
    ("pea-volta", ["PEA-21", "PEA-05", "PEA-06", "PEA-07"]),
    ("pea-volta", ["PEA-01", "PEA-03", "PEA-08", "PEA-25"]),
    ("wallbox", ["A.1", "A.2", "A.3", "B.1"]),
    ("ocpp16", ["TC_036_CS", "TC_043_CS", "TC_044_2_CS", "TC_051_CS", "TC_073_CS"]),
]
# Longer than a client waits for the object store, with its one retry.
SECONDS = {"stop the object store": 25}


@pytest.mark.acceptance
@pytest.mark.timeout(1800)
def test_nothing_confirmed_is_lost_in_any_outage_and_no_vendor_pays_for_it(
    cast, start_services, object_store, tmp_path
):
    seed = int(os.environ.get("FAULT_SEED") or random.SystemRandom().randrange(10**6))
    print(f"FAULT_SEED={seed}")
    dice, supervisor = random.Random(seed), start_services()
    possible = outages(supervisor, object_store)
    with Workload(cast) as lab:
        lab.add_clients(2)
        for plan, cases in BENCHES:
            lab.add_bench(plan, cases)
        lab.add_bench("pea-volta", ["PEA-05", "PEA-06"], is_relayed=True)
        for name in dice.sample(sorted(possible), len(possible)):
            lab.await_service()
            lab.start_runs()
            lab.approve_a_report()
            time.sleep(dice.uniform(0, 1.5))
            print(f"{timezone.now():%T} {name}")
            spared = [child.process for child in supervisor.children.values() if name != f"kill {child.name}"]
            with possible[name]():
                time.sleep(SECONDS.get(name) or dice.uniform(2, 8))
            lab.await_rest()
            assert [process.args[-3:] for process in spared if process.poll() is not None] == []
        lab.await_service()
        lab.start_runs()
        lab.await_rest()

    assert_nothing_was_lost(lab)
    assert_no_vendor_paid(lab)
    assert_whole_records(cast, len(possible), tmp_path)
    for bench in lab.benches:
        assert verdicts(bench.charger.runs.last()) == dict.fromkeys(bench.cases, "pass")
    retaken = any(b'"spoiled"' in entry.data for bench in lab.benches for entry in store.entries(bench.charger))
    assert retaken or Run.objects.filter(verdict="error").exists(), "no outage struck a case"


def test_a_killed_gateway_a_killed_inbox_and_a_full_disk_lose_nothing(cast, start_services, object_store):
    dice, possible = random.Random(1), outages(start_services("gateway", "case-worker", "ftp"), object_store)
    with Workload(cast) as lab:
        lab.add_clients(1)
        lab.add_bench("pea-volta", ["PEA-05"])
        lab.await_service()
        with possible["fill the disk"]():
            time.sleep(1)
        lab.await_service()
        lab.start_runs()
        time.sleep(dice.uniform(0, 0.3))
        with possible["kill gateway"](), possible["kill ftp"]():
            pass
        lab.await_service()
        lab.await_rest()

    assert_nothing_was_lost(lab)
    assert_no_vendor_paid(lab)


def assert_nothing_was_lost(lab):
    for client in (*lab.talkers, *lab.benches):
        entries = list(store.entries(client.charger))
        assert [entry.position for entry in entries] == list(range(1, len(entries) + 1))
        journalled = Counter(entry.data.decode() for entry in entries if entry.kind in (Kind.IN, Kind.OUT))
        assert client.frames.answered
        assert not Counter(client.frames.answered) - journalled, "answered frames are not in the journal"
    for client in lab.uploaders:
        stored = {
            each.path: each.read() for each in client.box.uploads.filter(path__in=client.confirmed, complete=True)
        }
        assert client.confirmed
        assert stored == client.confirmed
    frames = sum(len(client.frames.answered) for client in (*lab.talkers, *lab.benches))
    print(f"{frames} frames and {sum(len(client.confirmed) for client in lab.uploaders)} files were confirmed")


def assert_no_vendor_paid(lab):
    """No case failed, and each refused upload lies in downtime, which staff must settle before they can sign."""
    for bench in lab.benches:
        for run in (runs := list(bench.charger.runs.all())):
            assert [each.outcome.dump() for each in run.attempts.filter(verdict="fail")] == []
            assert sorted(each.case for each in run.attempts.all()) == sorted(bench.cases)
        replayed = rejudge(list(store.entries(bench.charger)), runs[0].terms)
        stored = [attempt.stored_outcome for run in runs for attempt in run.attempts.all()]
        assert [each.outcome.dump() for each in replayed] == stored
        assert not bench.campaign.results.filter(verdict="fail").exists()
    print("Cases:", dict(Counter(Run.objects.filter(is_simulated=False).values_list("attempts__verdict", flat=True))))
    for client in lab.uploaders:
        assert client.refusals
        gaps = downtime(client.refusals[0][0] - timedelta(seconds=1), timezone.now())
        unexplained = [each for each in client.refusals if not any(a <= each[1] and each[0] <= b for a, b in gaps)]
        assert unexplained == []


def assert_whole_records(cast, approved, folder):
    assert list(Signing.objects.values_list("state", "findings")) == [(State.DONE, [])] * approved
    assert len({record.number for record in Record.objects.all()}) == Record.objects.count() == approved
    assert list(lab_findings(cast.lab)) == []
    for record in Record.objects.all():
        _report, bundle, certificate = save_files(record, folder)
        verified = gridcert("verify", bundle, "--trust", certificate, "--json")
        assert '"reproduced": true' in verified.stdout, verified.stdout + verified.stderr
