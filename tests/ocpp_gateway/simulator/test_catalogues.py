from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.variation import Catalogue, failures_by_plan
from tests.support.command import gridcert


def test_the_command_describes_every_fault_and_habit():
    listed = " ".join(gridcert("simulate_charger", "--list").stdout.split())
    assert [
        each.name for each in [*FAULTS.values(), *HABITS.values()] if f" {each.name} {each.summary}." not in listed
    ] == []
    assert "SoC in the list, and never sends it. Shows with --dc. Fails PEA-11, PEA-14." in listed


def test_every_fault_names_a_case_and_no_habit_does():
    # A loop cannot be told from a bad network, so it makes cases incomplete.
    assert [name for name, fault in FAULTS.items() if not fault.fails] == ["keeps-reconnecting"]
    assert [name for name, habit in HABITS.items() if habit.fails] == []


def test_each_plans_table_names_real_faults_and_cases_of_its_own():
    assert set(failures_by_plan()) == set(PLANS)
    for plan, table in failures_by_plan().items():
        assert set(table) - set(FAULTS) == set()
        assert {id for ids in table.values() for id in ids.split()} == set(PLANS[plan].cases)


def test_a_new_plan_adds_to_what_a_fault_fails_and_an_entry_may_name_its_own_case(monkeypatch):
    monkeypatch.setitem(failures_by_plan(), "fourth", {"no-tls": "TC_037_2_CS first", "new": "TC_001_CS"})
    assert FAULTS["no-tls"].fails == ("PEA-22", "TC_037_2_CS", "first")
    (catalogue := Catalogue("fault")).add("new", "Is wrong", fails="B.2 9")
    assert catalogue["new"].fails == ("TC_001_CS", "B.2", "9")
