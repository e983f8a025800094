"""The checks of one attempt, as they are made."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from certification.checks import Check, Occasion
from certification.text import Text, Value, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.expectations import LONGEST_LIST, Seen
from ocpp_gateway.bench.interruptions import Blocked, TooShort

# Checks that no charger's fault can fail: they say why a case was not, or not wholly, carried out.
SET_UP = "set-up"
OPTION = "option"
SHORT_VALUES = "short-values"
CANCELLED = "cancelled"
FAULTY_FRAMES = "faulty-frames"
LAB = "lab"
RESTORED = "restored"
LEFT_RUNNING = "left-running"
RETAKEN = "retaken"
CANNOT_JUDGE = "cannot-judge"
STAYS_UP = "stays-up"  # This one can fail, in any case.

_WEIGHT = [Verdict.SKIPPED, Verdict.PASS, Verdict.INCOMPLETE, Verdict.ERROR, Verdict.FAIL]


class Sheet:
    def __init__(self) -> None:
        self._checks: dict[str, Check] = {}
        self._prefix = ""

    @contextmanager
    def within(self, case: str) -> Iterator[None]:
        """In an observation, the checks made here are that case's alone, and so may share ids with another's."""
        self._prefix = f"{case}/"
        try:
            yield
        finally:
            self._prefix = ""

    @property
    def checks(self) -> list[Check]:
        return list(self._checks.values())

    def add(
        self,
        id: str,
        name: Text,
        verdict: Verdict,
        expected: Value,
        seen: Seen,
        notes: Iterable[Text] = (),
        step: Value = None,
    ) -> None:
        evidence = tuple(sorted(set(seen.evidence)))
        id = self._prefix + id
        occasion = Occasion(step, verdict, expected, seen.display, evidence)
        check = Check(id, name, verdict, expected, seen.display, tuple(notes), evidence, seen.attested_by, (occasion,))
        self.adopt(check)

    def add_blocked(self, id: str, name: Text, blocked: Blocked) -> None:
        if isinstance(blocked, TooShort):
            id, name = SHORT_VALUES, _("The charger takes the short periods of a rehearsal")
        self.add(id, name, blocked.verdict, None, Seen(None, blocked.evidence, blocked.reason))

    def adopt(self, check: Check) -> None:
        """A check made again, for another connector or transaction, stays one check, and its worst result stands."""
        if earlier := self._checks.get(check.id):
            worst = _merged(earlier, check) if check.verdict is earlier.verdict else max(earlier, check, key=_weight)
            check = replace(worst, occasions=_grouped([*earlier.occasions, *check.occasions]))
        self._checks[check.id] = check

    def annotate(self, id: str, notes: Iterable[Text]) -> None:
        if check := self._checks.get(id):
            self._checks[id] = replace(check, notes=(*check.notes, *notes))

    def keep(self, failed: Check) -> None:
        """From an earlier try. Where this one has failed the same check, that says it all."""
        if failed.id not in self._checks or self._checks[failed.id].verdict is not Verdict.FAIL:
            self._checks[failed.id] = failed

    def closed(self) -> tuple[Check, ...]:
        """A case that the short periods kept from its purpose is skipped, whatever passed on the way."""
        kept = (each for each in self.checks if each.verdict is not Verdict.PASS or SHORT_VALUES not in self._checks)
        return tuple(
            each if sum(one.count for one in each.occasions) > 1 else replace(each, occasions=()) for each in kept
        )


def _weight(judged: Check | Occasion) -> int:
    return _WEIGHT.index(judged.verdict)


def _grouped(occasions: list[Occasion]) -> tuple[Occasion, ...]:
    groups: list[Occasion] = []
    for each in sorted(occasions, key=_weight, reverse=True):
        alike = (n for n, one in enumerate(groups) if replace(one, evidence=each.evidence, count=each.count) == each)
        if (place := next(alike, None)) is None:
            groups.append(each)
        else:
            groups[place] = replace(groups[place], count=groups[place].count + each.count)
    return tuple(groups[:LONGEST_LIST])


def _merged(earlier: Check, later: Check) -> Check:
    return replace(
        earlier,
        expected=_both(earlier.expected, later.expected),
        observed=_both(earlier.observed, later.observed),
        notes=earlier.notes + tuple(note for note in later.notes if note not in earlier.notes),
        evidence=tuple(sorted({*earlier.evidence, *later.evidence})),
        attested_by=", ".join(dict.fromkeys(filter(None, [*earlier.attested_by.split(", "), later.attested_by]))),
    )


def _both(earlier: Value, later: Value) -> Value:
    if earlier == later:
        return earlier
    values = earlier if isinstance(earlier, list) else [earlier]
    return values + [each for each in (later if isinstance(later, list) else [later]) if each not in values]
