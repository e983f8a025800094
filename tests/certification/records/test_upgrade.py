import json
import subprocess
import sys
from contextlib import nullcontext

import pytest

from tests.release import releases
from tests.support.engines import PostgreSQL
from tests.support.outside import CHECKOUT


@pytest.mark.django_db  # So that it is also run on PostgreSQL.
def test_what_the_first_release_stored_gets_its_dates_withdrawals_verdicts_and_corrections(settings, tmp_path):
    server = PostgreSQL() if settings.DATABASE_SERVER else None
    variables = releases.environment(GRIDCERT_HOME=str(tmp_path), **({"DATABASE_URL": server.url} if server else {}))
    command = [sys.executable, "-m", "tests.certification.records.upgrading"]
    with server or nullcontext():
        result = subprocess.run(command, cwd=CHECKOUT, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout) == {
        # Each lab has moved to a zone where it was still the day before. Only W-2, without a bundle, takes that.
        "records": [
            *[["pea-volta", "withdrawn", "2026-12-25"]] * 3,
            *[["route-b", "superseded", "2026-03-06"]] * 2,
            ["route-b", "current", "2026-03-06"],
            ["wallbox", "superseded", "2026-12-25"],
            ["wallbox", "current", "2026-12-24"],
        ],
        "orders": {
            "pea-volta": ["", True, "Other Co", "Example One", "M3"],
            "route-b": ["pass", False, "Example Company", "Example Two", "X2"],
            "wallbox": ["pass", False, "Other Co", "Example One", "Simulated charger"],
        },
        "withdrawals": 1,
        "memoranda": ["Example Company · Example X2"],
        "keys": ["Example Lab", "Other Lab"],
        "is_append_only": True,
    }
