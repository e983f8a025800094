"""Each benchmark still runs against today's code, at a size too small to mean anything. Nothing here is timed."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.outside import CHECKOUT


def printed_by(script, *arguments):
    environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    command = [sys.executable, CHECKOUT / "benchmarks" / script, *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    # Exit code 1 without a traceback only says that a target was missed.
    assert result.returncode in (0, 1), result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result.stdout


def test_the_gateways_ratio_counts_only_messages_that_were_journalled():
    found = json.loads(printed_by("gateway.py", "--json", "--chargers=5", "--seconds=1", "--rounds=1"))
    assert found["ratio"] > 0
    assert found["gridcert"]["answered"] == found["gridcert"]["journalled"] > 0


@pytest.mark.acceptance
@pytest.mark.parametrize(
    ("command", "last_figure"),
    [
        ("idle.py --seconds 5", "In all"),
        ("live_log.py --frames 2000", "one step of a search"),
        ("load.py steady restarts soak --chargers 10 --entries 20 --seconds 5 --soak-minutes 0.1", "soak"),
        ("pages.py --orders 100", "The slowest took"),
        ("records.py", "verify"),
        ("relay.py --chargers 5 --seconds 1 --period 0.2 --rounds 1", "added_p99_ms"),
        ("routeb.py --quick --runs 1", "DuckDB"),
        ("table.py --scales 0.1", "ocpp_relay"),
    ],
)
def test_a_benchmark_runs_to_its_end(command, last_figure):
    assert last_figure in printed_by(*command.split())
