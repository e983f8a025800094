"""An earlier run's `--json`, so that a build goes red only for what is new."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from certification.checks import Outcome
from certification.console import UnusableInput, printable
from certification.verdicts import Verdict
from ocpp_gateway.bench.sheet import SHORT_VALUES

_WHOLE_CASE = ""  # In place of a check's id.


@dataclass(frozen=True)
class Baseline:
    troubles: Mapping[str, Mapping[str, Verdict]]  # By case, and then by check. A case that passed has none.

    def newly_not_passing(self, outcome: Outcome) -> list[str]:
        """Its checks that are worse than before. A case that already failed may fail in a new way."""
        before = self.troubles.get(outcome.id, {})
        return [
            id
            for id, verdict in _troubles_of(outcome).items()
            if id not in before or (verdict is Verdict.FAIL and before[id] is not Verdict.FAIL)
        ]

    def mended(self, outcome: Outcome) -> list[str]:
        """Only what now passes: a check that was not reached is not mended."""
        passed = {check.id for check in outcome.checks if check.verdict is Verdict.PASS} - _troubles_of(outcome).keys()
        return [id for id in self.troubles.get(outcome.id, {}) if id in passed or outcome.verdict is Verdict.PASS]

    def compare(self, outcomes: Iterable[Outcome]) -> dict[str, dict[str, list[str]]]:
        """The ids of checks, by case."""
        changes = [(each.id, self.newly_not_passing(each), self.mended(each)) for each in outcomes]
        return {
            "newly_not_passing": {id: new for id, new, _mended in changes if new},
            "mended": {id: mended for id, _new, mended in changes if mended},
        }


def read_baseline(path: Path, plan: str) -> Baseline:
    try:
        results = json.loads(path.read_bytes())
        if results["plan"] != plan:
            raise UnusableInput(printable(f"--baseline: {path} is of the plan {results['plan']}, and not {plan}"))
        return Baseline(
            {
                case["id"]: _troubles(
                    Verdict(case["verdict"]), [(each["id"], Verdict(each["verdict"])) for each in case["checks"]]
                )
                for case in results["cases"]
            }
        )
    except OSError as error:
        raise UnusableInput(printable(f"--baseline: {path}: {error.strerror}")) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UnusableInput(printable(f"--baseline: {path} is not what `ocpp_test --json` prints")) from None


def _troubles_of(outcome: Outcome) -> dict[str, Verdict]:
    return _troubles(outcome.verdict, [(check.id, check.verdict) for check in outcome.checks])


def _troubles(verdict: Verdict, checks: list[tuple[str, Verdict]]) -> dict[str, Verdict]:
    """What keeps a plan from passing. Refusing the rehearsal's timings does, although it only skips a case."""
    if verdict is Verdict.PASS:
        return {}
    found = {id: each for id, each in checks if each not in (Verdict.PASS, Verdict.SKIPPED) or id == SHORT_VALUES}
    return found if found or verdict is Verdict.SKIPPED else {_WHOLE_CASE: verdict}
