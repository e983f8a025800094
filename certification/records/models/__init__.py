from certification.records.models.jobs import Job, Recheck, Signing, State
from certification.records.models.keys import SigningKey
from certification.records.models.records import (
    Answer,
    Collection,
    OutcomeList,
    Record,
    RecordStatus,
    Review,
    Withdrawal,
)

__all__ = [
    "Answer",
    "Collection",
    "Job",
    "OutcomeList",
    "Recheck",
    "Record",
    "RecordStatus",
    "Review",
    "Signing",
    "SigningKey",
    "State",
    "Withdrawal",
]
