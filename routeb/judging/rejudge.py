"""Judges a campaign again from its evidence bundle: every week is scored anew, and the weeks are added up."""

import json
from datetime import date
from decimal import Decimal
from typing import Any

from certification.checks import Outcome
from certification.console import UnusableInput
from certification.text import _
from certification.verify.judging import Evidence, Judgement, ShowProgress, Terms
from routeb.judging.answers import Answer, settle, standing_answers
from routeb.judging.bench import Bench, Fitting
from routeb.judging.campaign import VERSION, JudgedWeek, Ruling, add_up
from routeb.judging.exports import ColumnMapping, Sheet, convert
from routeb.judging.folder.reader import read_bundled_week
from routeb.judging.folder.sources import InBundle
from routeb.judging.folder.week_json import read_policy
from routeb.judging.reference import Reference
from routeb.judging.score import score_week
from routeb.judging.week import WeekEvidence

CAMPAIGN_FILE = "campaign.json"
CONVERSIONS = "conversions"  # In a week's folder.


def week_folder(monday: date) -> str:
    return f"weeks/{monday.isoformat()}"


def result_key(monday: date, test: str) -> str:
    return f"{test} {monday.isoformat()}"


def judge(terms: Terms, evidence: Evidence, show_progress: ShowProgress) -> Judgement:
    try:
        campaign = json.loads(evidence[CAMPAIGN_FILE])
        weeks, latest, blockers = [], dict[str, Outcome](), []
        for stored in campaign["weeks"]:
            week, outcomes, unanswered = _judge_week(stored, terms, evidence)
            weeks.append(week)
            latest |= {result_key(week.monday, outcome.id): outcome for outcome in outcomes}
            if unanswered:
                sentence = _("Unanswered flags in the week of {monday}: {count}.")
                blockers.append(sentence.of(monday=week.monday, count=unanswered))
            show_progress(len(weeks) / len(campaign["weeks"]))
        rulings = [Ruling.load(ruling) for ruling in campaign["rulings"]]
        tally = add_up(Bench.load(terms.terms["bench"]).combinations, weeks, rulings)
        imported = any(stored["imported"] for stored in campaign["weeks"])
        return Judgement(
            VERSION, tally.verdict, tally.outcomes, latest=latest, blockers=tuple(blockers), demonstration=imported
        )
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise UnusableInput(f"{CAMPAIGN_FILE} cannot be used: {error!r}") from None


def _judge_week(stored: dict[str, Any], frozen: Terms, evidence: Evidence) -> tuple[JudgedWeek, list[Outcome], int]:
    """The week, its own results, and how many of its flags have no answer."""
    monday, fittings = date.fromisoformat(stored["monday"]), [Fitting.load(each) for each in stored["fitted"]]
    week = read_bundled_week(evidence, week_folder(monday))
    bench = {meter.id: meter for meter in Bench.load(frozen.terms["bench"]).meters}
    agreements = {
        "monday": week.terms.monday == monday,
        "as_of": week.terms.as_of is None,
        "timezone": week.terms.timezone == frozen.terms["timezone"],
        "policy": week.terms.policy == read_policy(frozen.terms["policy"]),
        "meters": [bench.get(meter) for meter in week.terms.meters] == [fitting.meter for fitting in fittings],
        "other_meters": bench.keys() >= set(week.terms.other_meters),
        "tolerances": all(week.terms.tolerance(f.meter.id) == Decimal(f.meter.tolerance) for f in fittings),
    }
    if differing := [key for key, agrees in agreements.items() if not agrees]:
        raise UnusableInput(f"{week_folder(monday)}/week.json departs from the frozen terms in: {', '.join(differing)}")
    _require_true_conversions(week, InBundle(week_folder(monday), evidence))
    answers = [Answer.load(each) for each in stored["answers"]]
    summary, outcomes = settle(score_week(week), stored["tests"], answers)
    fitted = {fitting.meter.id: fitting.combination for fitting in fittings}
    judged = JudgedWeek(monday, fitted, summary.tests, follow_up=stored["kind"] != "rotation")
    return judged, outcomes, len(set(summary.flags) - standing_answers(answers).keys())


def _require_true_conversions(week: WeekEvidence, folder: InBundle) -> None:
    """The rows of the utility's exports, converted again, must be the reference that the week was scored by."""
    for name in folder.names_in(CONVERSIONS):
        path = f"{folder.folder}/{CONVERSIONS}/{name}"
        stored = json.loads(folder.files[path])
        rows = list(enumerate([stored["columns"], *stored["rows"]]))
        readings = convert([Sheet(rows)], ColumnMapping.load(stored["mapping"]), path, week.terms.zone).readings
        if not week.reference.holds(Reference.of([(path, readings)], week.terms.meters)):
            raise UnusableInput(f"{path}, converted by its mapping, differs from the week's reference")
