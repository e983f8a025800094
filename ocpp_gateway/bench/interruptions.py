"""What ends a case, or a part of one, before its own end."""

from collections.abc import Iterable

from certification.text import Text, Value
from certification.verdicts import Verdict


class Blocked(Exception):
    """A step could not be taken, so the checks that depend on it cannot be made."""

    def __init__(self, reason: Value, evidence: Iterable[int] = (), verdict: Verdict = Verdict.INCOMPLETE) -> None:
        super().__init__(reason)
        self.reason, self.evidence, self.verdict = reason, tuple(evidence), verdict


class TooShort(Blocked):
    """The charger refuses a rehearsal's short period, and takes the official one."""

    def __init__(self, reason: Value, evidence: Iterable[int]) -> None:
        super().__init__(reason, evidence, Verdict.SKIPPED)


class Cancelled(Exception):
    pass


class LabFailure(Exception):
    """The lab's equipment failed, in a way that another try would not mend."""

    def __init__(self, reason: Text, position: int) -> None:
        super().__init__(reason)
        self.reason, self.position = reason, position


class Superseded(Exception):
    """This worker was given up for lost, and another has ended its case. It must do nothing more."""


class NotInJournal(Exception):
    """A replayed case asks for a step that the recorded one did not take."""
