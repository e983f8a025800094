from certification.text import Text


class Refused(Exception):
    """A state change that the rules do not allow. The reason is shown to whoever asked for it."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason
