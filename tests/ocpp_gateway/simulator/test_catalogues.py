import re

from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.manual import refreshed
from tests.support.command import gridcert
from tests.support.outside import CHECKOUT


def test_the_manual_shows_the_catalogues_as_they_are():
    page = (CHECKOUT / "docs" / "reference" / "simulator.md").read_text(encoding="utf-8")
    assert page == refreshed(page), "run: python -m ocpp_gateway.simulator.manual docs/reference/simulator.md"


def test_the_command_lists_every_fault_and_habit():
    first_words = set(re.findall(r"^\S+", gridcert("simulate_charger", "--list").stdout, re.MULTILINE))
    assert first_words >= {*FAULTS, *HABITS}


def test_every_fault_names_a_case_and_no_habit_does():
    assert [name for name, fault in FAULTS.items() if not fault.fails] == []
    assert [name for name, habit in HABITS.items() if habit.fails] == []
