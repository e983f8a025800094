"""A charger that is left sampling for days costs signing and `verify` time, but no memory."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import pytest

from certification.records.services import review
from ocpp_gateway.plans import virtual
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.timestamps import format_timestamp
from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.plans.runs import asks, check, run, when
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared
from tests.support import records
from tests.support.command import GRIDCERT

SAMPLED = {"Energy.Active.Import.Register": "Wh", "Power.Active.Import": "W", "Voltage": "V", "Current.Import": "A"}


def sample(link, entries, pause=timedelta(0)):
    values = [
        {"value": "230.0", "context": "Sample.Periodic", "measurand": name, "location": "Outlet", "unit": unit}
        for name, unit in SAMPLED.items()
    ]
    for number in range(entries // 2):
        link.now += pause
        payload = {"connectorId": 0, "meterValue": [{"timestamp": format_timestamp(link.now), "sampledValue": values}]}
        link.append(Kind.IN, json.dumps([2, f"s{number}", "MeterValues", payload]).encode())
        link.append(Kind.OUT, json.dumps([3, f"s{number}", {}]).encode())


def peak_mb(command):
    """The most that the process holds, alone or together with its judge."""

    def held(pid, figure):
        return int(Path(f"/proc/{pid}/status").read_text().split(f"{figure}:")[1].split()[0]) * 1024 / 10**6

    alone = together = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, IndexError):
                alone = held(process.pid, "VmHWM")
                for child in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split():
                    if b"judge_start" in Path(f"/proc/{child}/cmdline").read_bytes():
                        together = max(together, held(process.pid, "VmRSS") + held(child, "VmHWM"))
            time.sleep(0.02)
    print(f"{command[len(GRIDCERT)]}: {alone:.0f} MB alone, {together:.0f} MB with its judge")
    assert (process.returncode, together > 0) == (0, True)
    return max(alone, together)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("entries", [2_000, pytest.param(1_000_000, marks=pytest.mark.acceptance)])
def test_signing_and_verifying_fit_in_300_mb(transactional_db, cast, monkeypatch, tmp_path, entries):
    """The samples come in the middle of a run, whose later cases must get past them."""
    run_case = virtual.run_case

    def after_days_of_samples(link, terms, start, case, known):
        if case == "PEA-23":
            sample(link, entries, timedelta(seconds=5))
        return run_case(link, terms, start, case, known)

    monkeypatch.setattr(virtual, "run_case", after_days_of_samples)
    campaign = prepared(demonstrating(cast))
    assert simulate_run(campaign, actor=cast.staff, cases=["PEA-06", "PEA-23", "PEA-24"]).verdict == "pass"
    review.submit_for_review(campaign, actor=cast.staff, note="Enough")
    signing = review.approve(campaign, actor=cast.manager, why_incomplete="Enough")

    script = "from certification.records.tasks import sign_approved; sign_approved()"
    assert peak_mb([*GRIDCERT, "shell", "--no-imports", "-c", script]) < 300
    _report, bundle, certificate = records.save_files(fresh(signing).record, tmp_path)
    assert peak_mb([*GRIDCERT, "verify", bundle, "--trust", certificate]) < 300


def test_a_case_whose_own_traffic_is_too_much_to_remember_is_the_labs_error_and_the_next_is_sound():
    flood = when(asks("RemoteStopTransaction"), lambda link: sample(link, 60_000))
    simulation = run("PEA-06", "PEA-12", prepare=flood)
    assert (simulation["PEA-06"].verdict, simulation["PEA-12"].verdict) == ("error", "pass")
    assert "passed 16 MiB" in str(check(simulation["PEA-06"], "lab").observed)
