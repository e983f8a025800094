from certification.records.models.jobs import Job, Recheck, Signing, State
from certification.records.models.keys import SigningKey
from certification.records.models.records import (
    IS_CURRENT,
    Answer,
    Collection,
    OutcomeList,
    Record,
    RecordStatus,
    Review,
    Withdrawal,
)

__all__ = [
    "IS_CURRENT",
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
