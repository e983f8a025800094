"""Staff's answers to a week's flags, and what is left of its score once they are applied."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from certification.checks import Check, Outcome
from certification.text import _
from certification.verdicts import Verdict, combine
from routeb.judging.campaign import Verdicts
from routeb.judging.terms import READING_TEST

if TYPE_CHECKING:
    from routeb.judging.result import WeekScore

WHOLE_BENCH = ""


class Raised(NamedTuple):
    test: str
    flag: str
    subject: str  # A meter id, or WHOLE_BENCH.


@dataclass(frozen=True)
class Answer:
    test: str
    flag: str
    subjects: tuple[str, ...]
    text: str
    by: str
    failed: tuple[str, ...] = ()  # The meters whose modules it fails.

    def dump(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Answer":
        return cls(**{**stored, "subjects": tuple(stored["subjects"]), "failed": tuple(stored["failed"])})


@dataclass(frozen=True)
class Summary:
    """All that a campaign needs of a scored week."""

    tests: Mapping[str, Verdicts]
    flags: tuple[Raised, ...]

    def verdict(self, test: str) -> Verdict:
        return combine([*self.tests[test].modules.values(), self.tests[test].packets])

    def dump(self) -> dict[str, Any]:
        return {"tests": {test: asdict(verdicts) for test, verdicts in self.tests.items()}, "flags": self.flags}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Summary":
        tests = {
            test: Verdicts(
                {meter: Verdict(verdict) for meter, verdict in each["modules"].items()},
                Verdict(each["packets"]),
                each["figures"],
                each["peak"],
            )
            for test, each in sorted(stored["tests"].items())
        }
        return cls(tests, tuple(Raised(*flag) for flag in stored["flags"]))


def standing_answers(answers: Iterable[Answer]) -> dict[Raised, Answer]:
    """The last answer to each flag counts."""
    return {Raised(answer.test, answer.flag, subject): answer for answer in answers for subject in answer.subjects}


def settle(score: "WeekScore", tests: Sequence[str], answers: Iterable[Answer]) -> tuple[Summary, list[Outcome]]:
    """An answer to a flag that the evidence no longer raises fails nothing, and none overrules the lab's error."""
    from routeb.judging.outcomes import PACKET_CHECK, module_check_id

    flags = [Raised(flag.test, flag.id, flag.meter or WHOLE_BENCH) for flag in score.flags if flag.test in tests]
    standing = standing_answers(answers)
    failures = {
        (flag.test, module_check_id(meter)): standing[flag]
        for flag in flags
        if flag in standing
        for meter in standing[flag].failed
        if flag.subject in (meter, WHOLE_BENCH)
    }
    outcomes, verdicts = [], {}
    for outcome in (outcome for outcome in score.outcomes if outcome.id in tests):
        checks = {check.id: _overruled(check, failures.get((outcome.id, check.id))) for check in outcome.checks}
        outcomes.append(replace(outcome, checks=tuple(checks.values())))
        reading = score.reading if outcome.id == READING_TEST else {}
        verdicts[outcome.id] = Verdicts(
            modules={meter: checks[module_check_id(meter)].verdict for meter in score.terms.meters},
            packets=checks[PACKET_CHECK].verdict,
            figures={meter: f"{module.successes}/{module.expected}" for meter, module in reading.items()},
            peak=(score.reading_packets if outcome.id == READING_TEST else score.cut_packets).peak,
        )
    return Summary(verdicts, tuple(dict.fromkeys(flags))), outcomes


def _overruled(check: Check, answer: Answer | None) -> Check:
    if answer is None or check.verdict is Verdict.ERROR:
        return check
    note = _("Staff failed this module in answer to a flag: {reason}").of(reason=answer.text)
    return replace(check, verdict=Verdict.FAIL, notes=(*check.notes, note), attested_by=answer.by)
