"""What every command shares: its exit codes, how it refuses input, and how it prints."""

import json
import sys
from typing import Any

EXIT_PASS = 0
EXIT_NOT_PASS = 1
EXIT_UNUSABLE = 2


class UnusableInput(Exception):
    """Ends a command with exit code 2. The message is one line that names the file, the place and the cause."""


def print_json(document: Any) -> None:
    # ASCII escapes keep the output valid whatever the terminal's encoding.
    sys.stdout.write(json.dumps(document, indent=2) + "\n")


def printable(line: str) -> str:
    """Text from a file or a device must not steer the terminal."""
    if line.isprintable():
        return line
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)


def for_terminal(text: str, encoding: str) -> str:
    """A peer's text can neither drive the terminal nor break its encoding."""
    return printable(text).encode(encoding, errors="backslashreplace").decode(encoding)
