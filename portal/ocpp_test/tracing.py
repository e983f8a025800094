"""The journal in a file as it grows, so that it can be followed, and outlives a run that is killed."""

from pathlib import Path

from ocpp_gateway.journal import store
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.trace import trace_line


class GrowingTrace:
    def __init__(self, path: Path | None, charger: Charger) -> None:
        self._path, self._charger = path, charger
        self._written: int | None = None  # The last position in the file. None until it is known to be whole.
        self.trouble = ""

    def catch_up(self) -> None:
        """A file that cannot be written does not stop the run, and is begun afresh the next time."""
        if self._path is None:
            return
        try:
            with self._path.open("wb" if self._written is None else "ab") as file:
                for entry in store.entries(self._charger, self._written or 0):
                    file.write(trace_line(entry))
                    self._written = entry.position
            self.trouble = ""
        except OSError as error:
            self._written, self.trouble = None, f"{self._path} cannot be written: {error.strerror}"
