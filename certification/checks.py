"""What judging produces in every scheme: checks, and the outcome of the case or test that they belong to."""

from dataclasses import dataclass
from typing import Any

from certification.text import Text, Value, dump, load, load_text, render
from certification.verdicts import Verdict, combine


@dataclass(frozen=True)
class Check:
    id: str  # Stable within its case, so that the wording can change.
    name: Text
    verdict: Verdict
    expected: Value = None
    observed: Value = None
    notes: tuple[Text, ...] = ()
    evidence: tuple[int, ...] = ()  # Journal positions, in the charger scheme.
    attested_by: str = ""  # The person whose word this rests on, if any.

    def dump(self) -> dict[str, Any]:
        return self._as_dict(dump)

    def rendered(self) -> dict[str, Any]:
        """The same keys as `dump`, as sentences in the reader's language."""
        return self._as_dict(render)

    def _as_dict(self, convert: Any) -> dict[str, Any]:
        return {
            "id": self.id,
            "name": convert(self.name),
            "verdict": self.verdict.value,
            "expected": convert(self.expected),
            "observed": convert(self.observed),
            "notes": [convert(note) for note in self.notes],
            "evidence": list(self.evidence),
            "attested_by": self.attested_by,
        }

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Check":
        return cls(
            id=stored["id"],
            name=load_text(stored["name"]),
            verdict=Verdict(stored["verdict"]),
            expected=load(stored["expected"]),
            observed=load(stored["observed"]),
            notes=tuple(load_text(note) for note in stored["notes"]),
            evidence=tuple(stored["evidence"]),
            attested_by=stored["attested_by"],
        )


@dataclass(frozen=True)
class Outcome:
    """One case or test, judged once."""

    id: str
    title: Text
    checks: tuple[Check, ...] = ()

    @property
    def verdict(self) -> Verdict:
        if self.checks and all(check.verdict is Verdict.SKIPPED for check in self.checks):
            return Verdict.SKIPPED
        return combine(check.verdict for check in self.checks)

    @property
    def deciding_checks(self) -> list[Check]:
        """The checks that say why it did not pass."""
        verdict = self.verdict
        return [] if verdict is Verdict.PASS else [check for check in self.checks if check.verdict is verdict]

    def dump(self) -> dict[str, Any]:
        checks = [check.dump() for check in self.checks]
        return {"id": self.id, "title": dump(self.title), "verdict": self.verdict.value, "checks": checks}

    def rendered(self) -> dict[str, Any]:
        checks = [check.rendered() for check in self.checks]
        return {"id": self.id, "title": str(self.title), "verdict": self.verdict.value, "checks": checks}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Outcome":
        return cls(stored["id"], load_text(stored["title"]), tuple(Check.load(check) for check in stored["checks"]))
