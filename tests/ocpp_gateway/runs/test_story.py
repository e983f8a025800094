"""A case's page tells what happened."""

import re

from certification.models import User
from ocpp_gateway.live import case_story, story
from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.runs.stand import demonstrating, prepared
from tests.support.cast import client_of


def page_of_last(cast, cases, faults=()):
    run = simulate_run(prepared(demonstrating(cast)), actor=cast.staff, cases=cases, faults=faults)
    return client_of(cast.vendor).get(run.attempts.get(case=cases[-1]).get_absolute_url())


def test_a_check_stands_where_it_was_decided_among_the_cases_own_steps(cast):
    page = page_of_last(cast, ["PEA-01", "PEA-06"], ["denies-remote-stop"])
    rows = page.context["told"].story.rows
    told = [str(row.step.words if row.step else row.title) for row in rows]
    failed = next(row for row in rows if any(check.id == "accepted" for check in row.checks))
    assert (str(failed.title), failed.is_suspect) == ("Answer to RemoteStopTransaction", True)
    assert told.index("The vehicle asks for power.") < told.index("RemoteStopTransaction") < rows.index(failed)
    assert not {"Presents a card.", "Test step", "Command", "Steering"} & set(told)
    assert page.context["procedure"][:20] in page.text


def test_the_procedure_is_in_the_readers_language(cast):
    User.objects.filter(pk=cast.vendor.user_id).update(language="th")
    page = page_of_last(cast, ["PEA-04"])
    assert '<p class="procedure">คาบเวลาของ Heartbeat เป็นไปตามการตอบกลับการบูต' in page.text


def test_every_check_and_what_it_cites_is_told_however_long_or_far_back(cast, monkeypatch):
    for module, name in ((story, "OPENING_ROWS"), (case_story, "LOOK_BACK"), (case_story, "MOST_ENTRIES")):
        monkeypatch.setattr(module, name, 1)
    monkeypatch.setattr(story, "CLOSING_ROWS", 5)
    page = page_of_last(cast, ["PEA-15", "PEA-16"])
    links, rows = set(re.findall(r'href="#(entry-\d+)', page.text)), page.context["told"].story.rows
    assert links
    assert links <= set(re.findall(r'id="(entry-\d+)', page.text))
    assert {check.id for row in rows for check in row.checks} == {each.id for each in page.context["outcome"].checks}


def heights(series):
    return {round(float(each)) for each in re.findall(r"[,V]([\d.]+)", series.path)}


def test_the_chart_of_a_limit_shows_an_offer_above_what_was_asked(cast):
    (chart,) = page_of_last(cast, ["PEA-26"], ["ignores-limits"]).context["told"].charts
    asked, *seen = chart.series
    assert min(heights(asked)) > min(min(heights(each)) for each in seen) == 0  # From the top.


def test_the_chart_of_a_period_has_a_conforming_charger_on_the_line(cast):
    (chart,) = page_of_last(cast, ["PEA-13"]).context["told"].charts
    asked, seen = chart.series
    assert ("MeterValueSampleInterval" in str(chart.title), heights(seen)) == (True, heights(asked))
