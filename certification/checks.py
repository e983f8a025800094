"""What judging produces in every scheme: checks, and the outcome of the case or test that they belong to."""

from dataclasses import dataclass
from typing import Any

from certification.text import Text, Value, _, dump, load, load_text, render
from certification.verdicts import Verdict, combine


@dataclass(frozen=True)
class Occasion:
    """One of the times that a check was made, or several that went alike."""

    step: Value  # What had been done just before.
    verdict: Verdict
    expected: Value
    observed: Value
    evidence: tuple[int, ...] = ()
    count: int = 1

    @property
    def sentence(self) -> Text:
        found = _("{observed}") if self.expected is None else _("Expected: {expected}. Observed: {observed}")
        found = found.of(expected=self.expected, observed=self.observed)
        found = _("{finding} ({count} times)").of(finding=found, count=self.count) if self.count > 1 else found
        return _("After {step}: {finding}").of(step=self.step, finding=found) if self.step else found

    def as_dict(self, convert: Any) -> dict[str, Any]:
        words = {name: convert(getattr(self, name)) for name in ("step", "expected", "observed")}
        return words | {"verdict": self.verdict.value, "evidence": list(self.evidence), "count": self.count}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Occasion":
        step, expected, observed = (load(stored[name]) for name in ("step", "expected", "observed"))
        return cls(step, Verdict(stored["verdict"]), expected, observed, tuple(stored["evidence"]), stored["count"])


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
    occasions: tuple[Occasion, ...] = ()  # The worst first, if it was made more than once.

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
            **({"occasions": [each.as_dict(convert) for each in self.occasions]} if self.occasions else {}),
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
            occasions=tuple(map(Occasion.load, stored.get("occasions", ()))),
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
