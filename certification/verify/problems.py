from dataclasses import dataclass

from certification.text import Text


@dataclass(frozen=True)
class Problem:
    code: str  # Stable, for scripts.
    message: Text


class NotAuthentic(Exception):
    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems


def not_authentic(code: str, message: Text) -> NotAuthentic:
    return NotAuthentic(Problem(code, message))
