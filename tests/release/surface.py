"""What we promise, as lines that are derived from the running code, and the rule for comparing two such sets.

A plain line is an offer, and must stay. A line with DEMANDS in it is something that the caller must do: it may go or
be eased, but may not be added to something that was on offer without it.
"""

import re
from pathlib import Path

SAVED = Path(__file__).with_name("surface.txt")
DEMANDS = " demands "

DOCS = Path(__file__).parents[2] / "docs"

# These grow with every case. Each is a pattern of lines, and how the docs would show that name in use.
_ON_REQUEST = {
    r"id (?:charger-fault|charger-habit|han-fault) (?P<name>\S+)": r'(--fault |--habit |"){}(?![\w-])',
    r"(?P<owner>python \S+)\.(?P<name>[A-Z_]+)": r"\b{}\b",
    r"(?P<owner>python \S+) takes (?P<name>\w+)(?: in place \d+)?": r"\b{}=",
}
_BOUND = re.compile(r"(.* demands at (most|least)) (\S+)")


def present(cast, folder):
    """It needs a database, in the lab's scope."""
    from tests.release.offers import commands, documents, http, ids, python_names, settings

    parts = commands, settings, http, ids, python_names
    return {*(line for part in parts for line in part.lines()), *documents.lines(cast, folder)}


def saved():
    return set(SAVED.read_text(encoding="utf-8").splitlines()) if SAVED.exists() else set()


def promised(then, now, docs=None):
    """Of all that is on offer. A new fault, habit, member or parameter joins only if the docs ask people to use it."""
    docs = docs or "\n".join(path.read_text(encoding="utf-8") for path in DOCS.rglob("*.md"))

    def is_internal(line):
        for pattern, use in _ON_REQUEST.items():
            if found := re.fullmatch(pattern, line):
                comes_with_its_owner = "owner" in found.groupdict() and found["owner"] not in then
                return not comes_with_its_owner and not re.search(use.format(re.escape(found["name"])), docs)
        return False

    return {line for line in now if line in then or not is_internal(line)}


def breaks(then, now):
    """Each way in which a program that was written against `then` could fail now."""
    gone = [f"gone: {line}" for line in then - now if DEMANDS not in line]
    demands = [line for line in now - then if DEMANDS in line and line.partition(DEMANDS)[0] in then]
    return sorted(gone + [f"new: {line}" for line in demands if not _is_eased(line, then)])


def _is_eased(demand, then):
    if not (now := _BOUND.fullmatch(demand)):
        return False
    earlier = [float(found[3]) for line in then if (found := _BOUND.fullmatch(line)) and found[1] == now[1]]
    return any(float(now[3]) >= bound if now[2] == "most" else float(now[3]) <= bound for bound in earlier)
