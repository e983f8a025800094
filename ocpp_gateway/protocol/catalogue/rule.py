"""What the catalogue says of each rule."""

from dataclasses import dataclass
from enum import StrEnum

from certification.text import Text, _


class Layer(StrEnum):
    TRANSPORT = "transport"
    FRAMING = "framing"
    SCHEMA = "schema"
    BEHAVIOUR = "behaviour"
    HOUSE = "house"

    @property
    def label(self) -> Text:
        return _LABELS[self]


class Severity(StrEnum):
    ERROR = "error"  # Breaks a SHALL or a schema.
    WARNING = "warning"  # Breaks a SHOULD, or is very likely wrong.
    NOTE = "note"  # Legal.

    @property
    def label(self) -> Text:
        return _LABELS[self]

    @property
    def rank(self) -> int:
        """For sorting the worst first."""
        return list(Severity).index(self)


_LABELS: dict[Layer | Severity, Text] = {
    Layer.TRANSPORT: _("Transport"),
    Layer.FRAMING: _("Framing"),
    Layer.SCHEMA: _("Schema"),
    Layer.BEHAVIOUR: _("Behaviour"),
    Layer.HOUSE: _("House rule"),
    Severity.ERROR: _("Error"),
    Severity.WARNING: _("Warning"),
    Severity.NOTE: _("Note"),
}


@dataclass(frozen=True)
class Rule:
    layer: Layer
    severity: Severity
    id: str
    section: str  # The document and the place in it that the rule rests on.
    message: Text  # Its placeholders are a finding's values, `{path}` and `{action}`.
    remedy: Text
    why_lower: Text | None = None  # Why it is no error, though its source has a SHALL.
