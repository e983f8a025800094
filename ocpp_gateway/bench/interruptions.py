"""What ends a case before its own end."""

from certification.text import Text, _
from ocpp_gateway.bench.evidence import seconds


class Cancelled(Exception):
    pass


class LabFailure(Exception):
    """The lab's equipment failed. A check that failed on evidence after `doubt_after` is not the charger's fault."""

    def __init__(self, reason: Text, position: int, doubt_after: int | None = None) -> None:
        super().__init__(reason)
        self.reason, self.position, self.doubt_after = reason, position, doubt_after


def late_answer(delay: float, position: int, doubt_after: int) -> LabFailure:
    reason = _("The gateway took {time} to answer, which may have delayed the charger.")
    return LabFailure(reason.of(time=seconds(delay)), position, doubt_after)


class Superseded(Exception):
    """This worker was given up for lost, and another has ended its case. It must do nothing more."""


class NotInJournal(Exception):
    """A replayed case asks for a step that the recorded one did not take."""
