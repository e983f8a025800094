"""A week's score as pages, spreadsheets and the report all show it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django.urls import reverse

from certification.text import Text, _
from certification.verdicts import Verdict
from routeb import weeks
from routeb.judging.answers import WHOLE_BENCH, Answer, Raised, Summary, standing_answers
from routeb.judging.bench import Fitting
from routeb.judging.flags.catalogue import FLAG_TITLES, Flag
from routeb.judging.terms import CUT_TEST, READING_TEST
from routeb.models import Week
from routeb.scores.stored import running_document, score_document

KEYS = {READING_TEST: "int_han_1", CUT_TEST: "int_han_2"}
STATES = {
    "on_time": _("On time"),
    "late": _("Late"),
    "unverified": _("Unverified"),
    "gaps": _("A few missing"),
    "missing": _("Missing"),
    "wrong": _("Wrong"),
    "excluded": _("Excluded"),
    "pending": _("Not due yet"),
}
FEW_MINUTES = 3  # The 5% of an hour that a passing module may lose.


def shade(hours: dict[str, list[int]], hour: int) -> str:
    """The key in STATES that stands for an hour: its worst."""
    if hours["wrong"][hour]:
        return "wrong"
    if missing := hours["missing"][hour]:
        return "missing" if missing > FEW_MINUTES else "gaps"
    return next(state for state in ("unverified", "late", "on_time", "pending", "excluded") if hours[state][hour])


@dataclass(frozen=True)
class ModuleLine:
    fitting: Fitting
    serial: str
    path: str
    reading: dict[str, Any]  # `ReadingScore.dump()`.
    cut: dict[str, Any]
    reading_verdict: Verdict | None  # None while there is none to show.
    cut_verdict: Verdict | None

    @property
    def meter(self) -> str:
        return self.fitting.meter.id

    @property
    def shades(self) -> list[str]:
        hours = self.reading["hours"]
        return [shade(hours, hour) for hour in range(len(hours["missing"]))]


@dataclass(frozen=True)
class FlagGroup:
    test: str
    id: str
    cases: list[tuple[str, Text, Answer | None]]  # Each subject, what was seen, and the answer.

    @property
    def title(self) -> Text:
        return FLAG_TITLES[self.id]

    @property
    def unanswered(self) -> list[str]:
        return [subject for subject, _message, answer in self.cases if answer is None]

    @property
    def answers(self) -> list[tuple[Answer, list[str]]]:
        covered = defaultdict(list)
        for subject, _message, answer in self.cases:
            if answer:
                covered[answer].append(subject)
        return list(covered.items())


@dataclass(frozen=True)
class ShownWeek:
    week: Week
    document: dict[str, Any]
    summary: Summary | None  # Of a finished week, where answers to flags may have changed a verdict.

    @classmethod
    def of(cls, week: Week, for_vendor: bool) -> "ShownWeek | None":
        """The one door to a week's figures: until it is revealed, a vendor gets the score made without reference."""
        if weeks.is_revealed(week):
            score = week.scores.latest("number")
            return cls(week, score_document(score), Summary.load(score.summary))
        document = running_document(week, blind=for_vendor)
        return cls(week, document, None) if document else None

    @property
    def is_blind(self) -> bool:
        return self.document["blind"]

    @property
    def as_of(self) -> datetime | None:
        return self.document["as_of"] and datetime.fromisoformat(self.document["as_of"])

    def test(self, test: str) -> dict[str, Any]:
        return self.document[KEYS[test]]

    def verdict(self, test: str, meter: str | None = None) -> Verdict | None:
        if test not in self.week.tests or self.is_blind or not self.test(test)["closed"]:
            return None
        if self.summary:
            return self.summary.tests[test].modules[meter] if meter else self.summary.verdict(test)
        return Verdict((self.test(test)["meters"][meter] if meter else self.test(test))["verdict"])

    @cached_property
    def modules(self) -> list[ModuleLine]:
        """Those of the score, which may be a moment behind a correction of the fitting."""
        serials = self.week.modules
        return [self._line(fitting, serials) for fitting in self._scored_fittings()]

    def module(self, meter: str) -> ModuleLine | None:
        fitting = next((each for each in self._scored_fittings() if each.meter.id == meter), None)
        return self._line(fitting, self.week.modules) if fitting else None

    def _scored_fittings(self) -> list[Fitting]:
        return [fitting for fitting in self.week.fittings if fitting.meter.id in self.test(READING_TEST)["meters"]]

    def _line(self, fitting: Fitting, serials: dict[str, str]) -> ModuleLine:
        meter = fitting.meter.id
        return ModuleLine(
            fitting,
            serials.get(meter, ""),
            self.week.path_to(meter),
            _without_open_rates(self.test(READING_TEST)["meters"][meter]),
            self.test(CUT_TEST)["meters"][meter],
            self.verdict(READING_TEST, meter),
            self.verdict(CUT_TEST, meter),
        )

    @property
    def flags(self) -> list[FlagGroup]:
        answers = standing_answers(row.answer for row in self.week.answers.all()) if self.summary else {}
        groups = defaultdict(list)
        for flag in map(Flag.load, self.document["flags"]):
            raised = Raised(flag.test, flag.id, flag.meter or WHOLE_BENCH)
            if raised.test in self.week.tests:
                groups[raised[:2]].append((raised.subject, flag.message, answers.get(raised)))
        return [FlagGroup(test, id, cases) for (test, id), cases in groups.items()]


def _without_open_rates(reading: dict[str, Any]) -> dict[str, Any]:
    """While it hangs on minutes that the lab cannot verify, a rate would blame the module for them."""
    is_short = reading["successes"] * reading["expected"] < reading["needed"] * reading["so_far"]
    is_open = reading["unverified"] and reading["reachable"] and is_short
    return reading | dict.fromkeys(("rate", "rate_on_time", "rate_with_late")) if is_open else reading


def hour_start(week: Week, hour: int) -> datetime:
    return week.start + timedelta(hours=hour)


def line_path(week: Week, file: str, line: int | None) -> str:
    place = {"query": {"line": line}, "fragment": f"line-{line}"} if line else {}
    return reverse("routeb:upload", args=[week.rotation_id, upload_id(file)], **place)  # type: ignore[arg-type]


def upload_id(path: str) -> int:
    """The stored upload that a path from `inputs.load_uploads` stands for."""
    return int(path.rpartition("/")[2].partition("_")[0])
