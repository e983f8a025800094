"""What is wrong with a file: a finding, which scoring survives, or something that makes it unusable."""

from dataclasses import dataclass
from typing import Any

from certification.console import UnusableInput, printable
from certification.text import Text, _, dump, load

EXCERPT_LENGTH = 60


@dataclass(frozen=True)
class Finding:
    rule: str
    message: Text
    line: int | None = None  # The first line concerned; None when it is the file as a whole.
    count: int = 1  # How many lines are concerned.
    unreadable: bool = False  # Those rows are lost. Otherwise only their format is wrong, and they count.
    file: str = ""

    def in_file(self, file: str) -> "Finding":
        return Finding(self.rule, self.message, self.line, self.count, self.unreadable, file)

    def dump(self) -> dict[str, Any]:
        return self._as_dict(dump(self.message))

    def rendered(self) -> dict[str, Any]:
        return self._as_dict(str(self.message))

    def _as_dict(self, message: Any) -> dict[str, Any]:
        return {
            "file": self.file,
            "line": self.line,
            "rule": self.rule,
            "unreadable": self.unreadable,
            "count": self.count,
            "message": message,
        }

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Finding":
        return cls(**{**stored, "message": load(stored["message"])})


class Unreadable(Exception):
    """One row or field cannot be read. The caller knows the line, and whether the rest of the file survives it."""

    def __init__(self, rule: str, cause: Text) -> None:
        super().__init__(rule, cause)
        self.rule = rule
        self.cause = cause


class UnusableFile(UnusableInput):
    """The lab's own input cannot be used. `text` names the file, the place and the cause."""

    def __init__(self, file: str, cause: Text, line: int | None = None) -> None:
        super().__init__(file, cause, line)
        self.file, self.cause, self.line = file, cause, line
        where = _("{file}: {cause}") if line is None else _("{file}, line {line}: {cause}")
        self.text = where.of(file=printable(file), line=line, cause=cause)

    def __str__(self) -> str:
        return str(self.text)


def excerpt(text: str) -> str:
    return printable(text[:EXCERPT_LENGTH]) + ("…" if len(text) > EXCERPT_LENGTH else "")
