"""Prints the constraints of `make test-lowest`: each library at its lower bound, and the tools as they are locked."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def lower_bounds():
    """By name. None where a library has no lower bound."""
    return {
        library.name: next((each.version for each in library.specifier if each.operator in (">=", "==")), None)
        for library in map(Requirement, PROJECT["dependencies"])
    }


def locked():
    return [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]


if __name__ == "__main__":
    tools = {Requirement(line).name for line in PROJECT["optional-dependencies"]["dev"]}
    print(*(f"{name}=={version}" for name, version in lower_bounds().items()), sep="\n")
    print(*(pin for pin in locked() if pin.name in tools), sep="\n")
