"""Comparing signed results with those derived again: by ids, verdicts, values and evidence, never by wording."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from certification.checks import Occasion, Outcome
from certification.text import Text, Value, _, load
from certification.verdicts import Verdict
from certification.verify.judging import Judgement
from certification.verify.problems import Problem

_ASPECTS = {
    "verdict": _("{place}: the verdict on record is {recorded}, but the evidence gives {derived}."),
    "expected": _("{place}: the expected value on record is {recorded}, but the evidence gives {derived}."),
    "observed": _("{place}: the observed value on record is {recorded}, but the evidence gives {derived}."),
    "evidence": _("{place}: the positions cited on record are {recorded}, but the evidence gives {derived}."),
    "attested_by": _("{place}: the attesting person on record is {recorded}, but the evidence gives {derived}."),
    "not-derived": _("{place} is on record, but the evidence does not give it."),
    "not-recorded": _("{place} follows from the evidence, but is not on record."),
    "repeated": _("{place} is on record more than once."),
    "unjudgeable": _("{place}: this version cannot judge it. {derived}"),
}
# The same, where it is only that the rules have changed since.
_OF_TODAY = {
    "verdict": _("{place}: the verdict on record is {recorded}. Today's rules give {derived}."),
    "expected": _("{place}: the expected value on record is {recorded}. Today's rules expect {derived}."),
    "not-derived": _("{place} is on record. Today's rules do not have it."),
    "not-recorded": _("{place} is new in today's rules."),
    "unjudgeable": _("{place}: today's rules cannot judge it. {derived}"),
}
_ELSE_OF_TODAY = _("{place}: the record has {recorded}. Today's rules give {derived}.")
CAMPAIGN = ""  # In place of an outcome's id.


@dataclass(frozen=True)
class Difference:
    aspect: str
    outcome: str = CAMPAIGN
    check: str = ""
    recorded: Value = None
    derived: Value = None

    @property
    def message(self) -> Text:
        return self._filled(_ASPECTS[self.aspect])

    @property
    def message_of_today(self) -> Text:
        return self._filled(_OF_TODAY.get(self.aspect, _ELSE_OF_TODAY))

    def _filled(self, sentence: Text) -> Text:
        place = " / ".join(filter(None, (self.outcome, self.check))) or _("The campaign")
        recorded, derived = ("—" if value in (None, "", []) else value for value in (self.recorded, self.derived))
        return sentence.of(place=place, recorded=recorded, derived=derived)


def signed_verdict(judged: Verdict) -> Verdict:
    """A report never blames the lab's error on anyone: such a campaign is signed as incomplete."""
    return judged if judged in (Verdict.PASS, Verdict.FAIL) else Verdict.INCOMPLETE


def differences(results: dict[str, Any], judgement: Judgement) -> list[Difference]:
    """`results` is the content of results.json."""
    judgement = replace(judgement, unjudgeable=dict(_unjudgeable(results, judgement)))
    found = [Difference("unjudgeable", id, derived=why) for id, why in judgement.unjudgeable.items()]
    recorded = [outcome for outcome in results["outcomes"] if outcome["id"] not in judgement.unjudgeable]
    derived = [_stored(outcome) for outcome in judgement.outcomes if outcome.id not in judgement.unjudgeable]
    for id, one, other in _paired(recorded, derived):
        found += [Difference(one, id)] if isinstance(one, str) else outcome_differences(id, one, other)
    found += _attempt_differences(results, judgement)
    if results["verdict"] != judgement.verdict and not judgement.unjudgeable:
        found.append(Difference("verdict", recorded=results["verdict"], derived=judgement.verdict.value))
    return found


def _unjudgeable(results: dict[str, Any], judgement: Judgement) -> Iterator[tuple[str, Text]]:
    """A campaign that crossed an upgrade may be signed with such a case still open. Its record then says just that."""
    recorded = {outcome["id"]: outcome for outcome in results["outcomes"]}
    derived = {outcome.id: outcome for outcome in judgement.outcomes}
    for id, why in judgement.unjudgeable.items():
        if id not in recorded or id not in derived or not are_alike(recorded[id], derived[id]):
            yield id, why


def are_alike(recorded: dict[str, Any], derived: Outcome) -> bool:
    return not any(outcome_differences("", recorded, _stored(derived)))


def _attempt_differences(results: dict[str, Any], judgement: Judgement) -> Iterator[Difference]:
    """In both directions, so that cutting a failed attempt out of the evidence shows as well."""
    attempts = {(attempt["id"], attempt["attempt"]): attempt["outcome"] for attempt in results["attempts"]}
    last_numbers = dict(sorted(attempts))
    outcomes = {outcome.id: outcome for outcome in judgement.outcomes}
    recorded = {outcome["id"]: outcome for outcome in results["outcomes"]}
    derived: dict[tuple[str, int], Outcome | None] = dict(judgement.earlier)
    for id in sorted({*last_numbers, *judgement.latest} - judgement.unjudgeable.keys()):
        key, outcome = (id, last_numbers.get(id, 1)), judgement.latest.get(id, outcomes.get(id))
        if key in derived:  # The evidence holds more attempts than the record.
            derived[id, key[1] + 1] = outcome
        elif outcome != outcomes.get(id) or attempts.get(key) != recorded.get(id):  # Not yet compared.
            derived[key] = outcome
    for (id, number), outcome in derived.items():
        place, attempt = f"{id} #{number}", attempts.get((id, number))
        if attempt and outcome:
            yield from outcome_differences(place, attempt, _stored(outcome))
        else:
            yield Difference("not-recorded" if outcome else "not-derived", place)


def objections(judgement: Judgement, purpose: str) -> Iterator[Problem]:
    """Why this evidence could not have been signed, even though it gives the results on record."""
    yield from (Problem("unsettled", blocker) for blocker in judgement.blockers)
    if judgement.demonstration and purpose != "demonstration":
        message = _("Part of the evidence was simulated, rehearsed or imported, so it cannot certify anything.")
        yield Problem("not-certifiable", message)


def outcome_differences(id: str, recorded: dict[str, Any], derived: dict[str, Any]) -> Iterator[Difference]:
    if recorded["verdict"] != derived["verdict"]:
        yield Difference("verdict", id, "", recorded["verdict"], derived["verdict"])
    for check, one, other in _paired(recorded["checks"], derived["checks"]):
        if isinstance(one, str):
            yield Difference(one, id, check)
            continue
        for aspect in ("verdict", "expected", "observed", "evidence", "attested_by"):
            if _unworded(one[aspect]) != _unworded(other[aspect]):
                yield Difference(aspect, id, check, load(one[aspect]), load(other[aspect]))
        # Records from before there were occasions have none.
        recorded_times, derived_times = (_occasions(each) for each in (one, other))
        if (
            recorded_times
            and _unworded(one["observed"]) == _unworded(other["observed"])
            and recorded_times != derived_times
        ):
            yield Difference("observed", id, check, *(_sentences(each) for each in (one, other)))


def _occasions(check: dict[str, Any]) -> list[Any]:
    return [{name: _unworded(value) for name, value in each.items()} for each in check.get("occasions", ())]


def _sentences(check: dict[str, Any]) -> list[Any]:
    return [Occasion.load(each).sentence for each in check.get("occasions", ())]


def _paired(recorded: list[Any], derived: list[Any]) -> Iterator[tuple[str, Any, Any]]:
    """Pairs by id, and by order within an id. An item without a partner comes with the name of that difference."""
    waiting: dict[str, list[Any]] = {}
    for item in derived:
        waiting.setdefault(item["id"], []).append(item)
    for item in recorded:
        if partners := waiting.get(item["id"]):
            yield item["id"], item, partners.pop(0)
        else:
            yield item["id"], "repeated" if item["id"] in waiting else "not-derived", None
    yield from ((id, "not-recorded", None) for id, left in waiting.items() if left)


def _stored(outcome: Outcome) -> dict[str, Any]:
    return json.loads(json.dumps(outcome.dump()))


def _unworded(stored: Any) -> Any:
    if isinstance(stored, dict):
        return {name: _unworded(value) for name, value in stored["values"].items()}
    return [_unworded(item) for item in stored] if isinstance(stored, list) else stored
