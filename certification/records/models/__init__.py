from certification.records.models.jobs import Job, Recheck, Signing, State
from certification.records.models.keys import SigningKey
from certification.records.models.records import Answer, Currency, OutcomeList, Record, Review, Withdrawal

__all__ = [
    "Answer",
    "Currency",
    "Job",
    "OutcomeList",
    "Recheck",
    "Record",
    "Review",
    "Signing",
    "SigningKey",
    "State",
    "Withdrawal",
]
