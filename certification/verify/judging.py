"""How a scheme hands over its evidence, and judges it again from a bundle alone."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from certification.checks import Outcome
from certification.text import Text, dump, load_text
from certification.verdicts import Verdict
from certification.verify.spool import Spool


@dataclass(frozen=True)
class EvidenceFile:
    """One file under the bundle's `evidence/`. It holds no secret, no private note and nothing of another vendor."""

    path: str  # Relative, with "/". Pass each part that a user named through `paths.safe_name`.
    content: bytes | Iterable[bytes]

    @property
    def chunks(self) -> Iterable[bytes]:
        return [self.content] if isinstance(self.content, bytes) else self.content


@dataclass(frozen=True)
class Terms:
    """What the campaign froze as it started."""

    plan: str
    plan_version: str
    device: Mapping[str, Any]  # `Device.described()`, with the declared "features".
    terms: Mapping[str, Any]  # `Scheme.terms()`.


@dataclass(frozen=True)
class Judgement:
    """It must equal the scheme's `Standing` in everything but wording, or the campaign cannot be signed."""

    plan_version: str  # Of the code that judged.
    verdict: Verdict
    outcomes: tuple[Outcome, ...]
    # By outcome id, why this version cannot judge it, such as a step that the journal lacks.
    unjudgeable: Mapping[str, Text] = field(default_factory=dict)
    # Earlier attempts by outcome id and attempt number, as far as the evidence lets them be judged again.
    earlier: Mapping[tuple[str, int], Outcome] = field(default_factory=dict)
    # The last attempt under each id, where that may be other than one of the outcomes, such as a week's own result.
    latest: Mapping[str, Outcome] = field(default_factory=dict)
    # What the evidence shows to be unsettled, such as an unanswered flag. No honest record was signed with one.
    blockers: tuple[Text, ...] = ()
    demonstration: bool = False  # Whether anything in it was simulated, rehearsed or imported.
    departures: tuple[Text, ...] = ()  # How the lab's own revision, if the terms hold one, departs from the procedure.

    def dump(self) -> dict[str, Any]:
        return {
            "plan_version": self.plan_version,
            "verdict": Verdict(self.verdict).value,
            "outcomes": [outcome.dump() for outcome in self.outcomes],
            "unjudgeable": {id: dump(why) for id, why in self.unjudgeable.items()},
            "earlier": [[id, number, outcome.dump()] for (id, number), outcome in self.earlier.items()],
            "latest": {id: outcome.dump() for id, outcome in self.latest.items()},
            "blockers": dump(list(self.blockers)),
            "demonstration": self.demonstration,
            "departures": dump(list(self.departures)),
        }

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Judgement":
        """It reads the answer of every released judge, so a new key needs a default."""
        return cls(
            stored["plan_version"],
            Verdict(stored["verdict"]),
            tuple(map(Outcome.load, stored["outcomes"])),
            {id: load_text(why) for id, why in stored["unjudgeable"].items()},
            {(id, number): Outcome.load(outcome) for id, number, outcome in stored["earlier"]},
            {id: Outcome.load(outcome) for id, outcome in stored["latest"].items()},
            tuple(map(load_text, stored["blockers"])),
            stored["demonstration"],
            tuple(map(load_text, stored["departures"])),
        )


ShowProgress: TypeAlias = Callable[[float], None]  # Takes the share done, from 0 to 1.

Evidence: TypeAlias = Spool  # A scheme's files, by the paths that it gave them.

# A judge reads nothing but its arguments: no clock, database or network.
# It raises `UnusableInput` for evidence that it cannot read. `portal.schemes.JUDGES` names one for each plan.
Judge: TypeAlias = Callable[[Terms, Evidence, ShowProgress], Judgement]
