"""A week's figures for a program. They come through `ShownWeek`, so a vendor gets no more than its page shows."""

from datetime import datetime
from typing import Any

from ninja import Field, Schema

from certification.api.values import Words
from certification.verdicts import Verdict
from routeb.judging.terms import CUT_TEST, READING_TEST
from routeb.scores.shown import ModuleLine, ShownWeek

_OPEN = "Null while the test is open, or the score is blind."
_BLIND = "Null while the score is blind."


class WeekTest(Schema):
    id: str = Field(description="`INT-HAN-1` or `INT-HAN-2`.")
    verdict: Verdict | None = Field(description=_OPEN)
    is_closed: bool
    deadline: datetime | None
    peak_packets_per_second: int | None


class ReadingFigures(Schema):
    """One module's minutes in INT-HAN-1. In a blind score, a row that arrived is taken to be right."""

    verdict: Verdict | None = Field(description=_OPEN)
    expected: int
    so_far: int = Field(description="Those that have fallen due.")
    successes: int
    on_time: int
    late: int
    missing: int
    wrong: int | None = Field(description=_BLIND)
    unverified: int | None = Field(description=_BLIND)
    rate: str | None = Field(description="A percentage, as a decimal string.")
    can_lose: int = Field(description="How many more minutes it can lose and still pass.")


class PowerCutFigures(Schema):
    """One module in INT-HAN-2."""

    verdict: Verdict | None = Field(description=_OPEN)
    rows: int = Field(description="Those that came after the power returned.")


class ModuleFigures(Schema):
    meter_id: str
    serial: str
    reading: ReadingFigures | None = Field(description="Null in a week without that test.")
    power_cut: PowerCutFigures | None = Field(description="Null in a week without that test.")


class Flag(Schema):
    """Something that staff must look into. It changes no count."""

    test: str
    id: str
    meter_id: str = Field(description="Empty for the whole bench.")
    message: Words
    answer: str | None


class Score(Schema):
    is_final: bool = Field(description="Whether both tests' deadlines have passed, and the week has been scored.")
    is_blind: bool = Field(description="Made without the lab's reference, as a vendor gets it until it is final.")
    as_of: datetime | None
    tests: list[WeekTest]
    modules: list[ModuleFigures]
    flags: list[Flag]


def score_of(shown: ShownWeek) -> dict[str, Any]:
    return {
        "is_final": shown.summary is not None,
        "is_blind": shown.is_blind,
        "as_of": shown.as_of,
        "tests": [_test(shown, test) for test in shown.week.tests],
        "modules": [_module(shown, line) for line in shown.modules],
        "flags": [
            {"test": flag.test, "id": flag.id, "meter_id": meter, "message": message, "answer": answer and answer.text}
            for flag in shown.flags
            for meter, message, answer in flag.cases
        ],
    }


def _test(shown: ShownWeek, test: str) -> dict[str, Any]:
    scored = shown.test(test)
    return {**scored, "id": test, "verdict": shown.verdict(test), "is_closed": scored["closed"]}


def _module(shown: ShownWeek, line: ModuleLine) -> dict[str, Any]:
    hidden = dict.fromkeys(("wrong", "unverified")) if shown.is_blind else {}
    tests = shown.week.tests
    return {
        "meter_id": line.meter,
        "serial": line.serial,
        "reading": {**line.reading, **hidden, "verdict": line.reading_verdict} if READING_TEST in tests else None,
        "power_cut": {**line.cut, "verdict": line.cut_verdict} if CUT_TEST in tests else None,
    }
