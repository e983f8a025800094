"""docs/procedures.md names only what exists, and leaves out no case."""

import re

import pytest

from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import check_ids
from ocpp_gateway.simulator.faults import FAULTS
from routeb.simulator.faults import FAULTS as HAN_FAULTS
from tests.support.outside import CHECKOUT

PAGE = (CHECKOUT / "docs" / "procedures.md").read_text(encoding="utf-8")
SECTIONS = {"pea-volta": "PEA VOLTA", "wallbox": "WallboxTester", "route-b": "Taipower Route B"}
CASE_AND_CHECKS = re.compile(r"(PEA-\d+|[A-E]\.\d+)((?: `[\w-]+`)+)")


def rows_of(plan):
    """Each is its clause, what it asks for, what does that, and what proves it."""
    section = PAGE.split(f"\n## {SECTIONS[plan]}\n")[1].split("\n## ")[0]
    return [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("| ")][1:]


def names_in(text):
    return re.findall(r"`([^`]+)`", text)


@pytest.mark.parametrize("plan", [each for each in PLANS if each in SECTIONS])
def test_every_case_has_a_row_with_real_checks_and_faults_that_fail_it(plan):
    checks, cases = check_ids(PLANS[plan]), set()
    for clause, _asks, done_by, proved_by in rows_of(plan):
        faults = [FAULTS[name] for name in names_in(proved_by) if not name.startswith("test_")]
        if named := CASE_AND_CHECKS.match(done_by):
            cases.add(named[1])
            assert set(names_in(named[2])) <= set(checks[named[1]]), clause
            assert faults, clause
            assert [fault.name for fault in faults if named[1] not in fault.fails] == [], clause
    assert cases == set(PLANS[plan].cases)


@pytest.mark.parametrize("plan", SECTIONS)
def test_every_row_is_proved_by_tests_or_faults_that_exist(plan):
    sources = (path.read_text(encoding="utf-8") for path in (CHECKOUT / "tests").rglob("test_*.py"))
    known = {name for source in sources for name in re.findall(r"^def (test_\w+)", source, re.MULTILINE)}
    known |= set(HAN_FAULTS if plan == "route-b" else FAULTS)
    proofs = [names_in(proved_by) for *_others, proved_by in rows_of(plan)]
    assert proofs
    assert all(proofs)
    assert [name for names in proofs for name in names if name not in known] == []


def test_every_module_that_it_names_exists():
    paths = {name: CHECKOUT / name.replace(".", "/") for name in names_in(PAGE) if re.fullmatch(r"\w+(\.\w+)+", name)}
    assert paths
    missing = [name for name, path in paths.items() if not (path / "__init__.py").exists()]
    assert [name for name in missing if not paths[name].with_suffix(".py").exists()] == []
