"""What a charger campaign freezes as it starts. It needs no Django, since a bundle's judge reads it too."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ocpp_gateway.bench.terms import Terms


@dataclass(frozen=True)
class Frozen:
    terms: Terms
    journal_from: int  # The first position of the official journal that belongs to the campaign.
    demonstration: bool  # Only then may a run at rehearsal timings, or a simulated one, count.

    def dump(self) -> dict[str, Any]:
        return {"bench": self.terms.dump(), "journal_from": self.journal_from, "demonstration": self.demonstration}

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Frozen":
        return cls(Terms.load(stored["bench"]), stored["journal_from"], stored["demonstration"])
