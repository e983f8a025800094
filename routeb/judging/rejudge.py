"""Judges a campaign again from its evidence bundle: every week is scored anew, and the weeks are added up."""

import json
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from certification.console import UnusableInput
from certification.verify.judging import Judgement, ShowProgress, Terms
from routeb.judging.answers import Answer, settle
from routeb.judging.campaign import VERSION, JudgedWeek, Ruling, add_up
from routeb.judging.folder.reader import read_week
from routeb.judging.rotation import Bench, Fitting
from routeb.judging.score import score_week
from routeb.judging.terms import Policy

CAMPAIGN_FILE = "campaign.json"


def week_folder(monday: date) -> str:
    return f"weeks/{monday.isoformat()}"


def judge(terms: Terms, evidence: Path, show_progress: ShowProgress) -> Judgement:
    try:
        campaign = json.loads((evidence / CAMPAIGN_FILE).read_bytes())
        weeks = []
        for stored in campaign["weeks"]:
            weeks.append(_judge_week(stored, terms, evidence))
            show_progress(len(weeks) / len(campaign["weeks"]))
        rulings = [Ruling.load(ruling) for ruling in campaign["rulings"]]
        tally = add_up(Bench.load(terms.terms["bench"]).combinations, weeks, rulings)
        return Judgement(VERSION, tally.verdict, tally.outcomes)
    except (OSError, ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise UnusableInput(f"{CAMPAIGN_FILE} cannot be used: {error!r}") from None


def _judge_week(stored: dict[str, Any], frozen: Terms, evidence: Path) -> JudgedWeek:
    monday, fittings = date.fromisoformat(stored["monday"]), [Fitting.load(each) for each in stored["fitted"]]
    week = read_week(evidence / week_folder(monday)).week
    bench = {meter.id: meter for meter in Bench.load(frozen.terms["bench"]).meters}
    agreements = {
        "monday": week.terms.monday == monday,
        "as_of": week.terms.as_of is None,
        "timezone": week.terms.timezone == frozen.terms["timezone"],
        "policy": week.terms.policy == Policy.load(frozen.terms["policy"]),
        "meters": [bench.get(meter) for meter in week.terms.meters] == [fitting.meter for fitting in fittings],
        "tolerances": all(week.terms.tolerance(f.meter.id) == Decimal(f.meter.tolerance) for f in fittings),
    }
    if differing := [key for key, agrees in agreements.items() if not agrees]:
        raise UnusableInput(f"{week_folder(monday)}/week.json departs from the frozen terms in: {', '.join(differing)}")
    summary, _outcomes = settle(score_week(week), stored["tests"], map(Answer.load, stored["answers"]))
    fitted = {fitting.meter.id: fitting.combination for fitting in fittings}
    return JudgedWeek(monday, fitted, summary.tests, follow_up=stored["kind"] != "rotation")
