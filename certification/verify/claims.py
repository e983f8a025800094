"""What a report says to programs. It stands in the PDF's keywords, under the signature."""

from dataclasses import asdict, dataclass, fields


@dataclass(frozen=True)
class Claims:
    number: str
    plan: str
    verdict: str
    purpose: str  # "certification", or "demonstration" for a report that certifies nothing.
    evidence: str  # The digest of the terms, results and evidence files.
    particulars: str  # The digest of what the first page says of the lab, the customer, the item and the signer.
    chain: str  # The head of the lab's audit trail, as "sequence:hash".

    def as_keywords(self) -> list[str]:
        return [f"{name}={value}" for name, value in asdict(self).items()]

    @classmethod
    def from_keywords(cls, keywords: str) -> "Claims":
        """Raises KeyError where one is missing."""
        found = dict(keyword.strip().partition("=")[::2] for keyword in keywords.split(","))
        return cls(**{field.name: found[field.name] for field in fields(cls)})
