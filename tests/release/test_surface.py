"""A program that was written against a release keeps working."""

import ast
import re

import pytest

from tests.release import surface
from tests.release.offers import settings
from tests.support.outside import CHECKOUT

REFERENCE = CHECKOUT / "docs" / "reference.md"


def test_all_that_was_promised_is_still_offered(cast, tmp_path):
    then, now = surface.saved(), surface.present(cast, tmp_path)
    broken = surface.breaks(then, now)
    assert not broken, "\n".join(["These would break users' programs:", *broken])
    assert sorted(surface.promised(then, now) ^ then) == [], "to promise these, run: python -m tests.release.save"


THEN = {"command a", "command a --x", "command a --x demands at most 5", "command a demands --x"}


@pytest.mark.parametrize(
    ("removed", "added", "is_broken"),
    [
        ("command a --x", "command a --y", True),
        ("", "command a demands --y", True),
        ("command a --x demands at most 5", "command a --x demands at most 4", True),
        ("", "command a --x demands at least 1", True),
        ("command a --x demands at most 5", "command a --x demands at most 50", False),
        ("command a demands --x", "command a --y", False),
        ("", "command b demands --y", False),
    ],
)
def test_only_a_lost_offer_or_a_new_demand_breaks_a_promise(removed, added, is_broken):
    assert bool(surface.breaks(THEN, THEN - {removed} | {added})) is is_broken


@pytest.mark.parametrize(
    ("line", "use"),
    [
        ("id charger-fault no-lock", "--fault no-lock"),
        ("id charger-habit slow-lock", 'habits=["slow-lock"]'),
        ("id han-fault no-rows", "--fault no-rows"),
        ("python a.Need.LOCK", "Need.LOCK"),
        ("python a.start takes locked in place 3", "start(bench, locked=True)"),
    ],
)
def test_a_new_internal_name_is_promised_only_once_the_docs_ask_people_to_use_it(line, use):
    then = {"python a.Need", "python a.start"}
    now = then | {line}
    assert surface.promised(then, now, "`no-lock` fails it, and so does --fault no-lock-at-all") == then
    assert surface.promised(then, now, use) == now
    assert surface.promised(now, now, "Nothing names it any longer.") == now
    assert surface.breaks(now, then) == [f"gone: {line}"]


def test_a_flag_and_a_newly_listed_function_are_promised_whole():
    now = {"command a --x", "python a.stop", "python a.stop takes bench in place 1"}
    assert surface.promised(set(), now, "No example has them.") == now


def test_no_variable_that_the_source_names_is_overlooked():
    paths = [
        path
        for name in ("portal", "certification", "ocpp_gateway", "routeb")
        for path in (CHECKOUT / name).rglob("*.py")
    ]
    sources = [text for path in paths if '"GRIDCERT_' in (text := path.read_text(encoding="utf-8"))]
    constants = {
        str(node.value) for text in sources for node in ast.walk(ast.parse(text)) if type(node) is ast.Constant
    }
    named = {each for each in constants if re.fullmatch("GRIDCERT_[A-Z0-9_]*[A-Z]", each)}
    assert len(named) > 10
    assert named - settings.variables() == set()


@pytest.mark.parametrize("kind", ["command", "variable", "address"])
def test_the_reference_names_each(kind):
    names = {line.split()[1] for line in surface.saved() if line.startswith(f"{kind} ")}
    assert names
    assert names - set(re.findall(r"`([^`\n]+)`", REFERENCE.read_text(encoding="utf-8"))) == set()
