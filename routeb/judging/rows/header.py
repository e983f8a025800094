"""Which column holds what: the prescribed order, unless a header names another."""

import re
from dataclasses import dataclass

from routeb.judging.rows.fields import HALF_WIDTH

ROLES = ("time", "meter", "kwh_sell", "kwh_buy", "kvarh")
# For each role, the names that surely mean it, and then those that probably do. The first role that fits a name has it.
# "Import" and "export" are left out on purpose: the utility's sale is the household's import.
_NAMES = {
    "kvarh": (r"kvarh", r"varh|kvar|reactive|無效|无功|虛功|乏"),
    "kwh_sell": (r"kwhsell|sellkwh|sell|kwh售電", r"sell|sold|sale|售|賣"),
    "kwh_buy": (r"kwhbuy|buykwh|buy|kwh購電", r"buy|bought|purchase|購|购|買"),
    "date": (r"date|day|yyyymmdd|日期", r"(?!)"),
    "time": (
        r"time|timestamp|stamp|datetime|yyyymmddhhmm|hhmm|ts|時間|日期時間",
        r"time|date|stamp|minute|時間|时间|日期",
    ),
    "meter": (r"meterid|meter|meterno|電表|表號|電表編號", r"meter|^id$|serial|device|電表|電錶|电表|表號|錶號|電號"),
}
_NUMERIC = re.compile(r"[-+]?[\d.,' ]+|\d{4}.*\d:\d\d.*")


@dataclass(frozen=True)
class Layout:
    columns: tuple[int, ...] | None = (0, 1, 2, 3, 4)  # In the order of ROLES; None when the header is ambiguous.
    width: int = len(ROLES)
    date: int | None = None  # Where the date has a column apart from the time of day.


PRESCRIBED = Layout()


def count_numeric(fields: list[str]) -> int:
    return sum(1 for field in fields if _NUMERIC.fullmatch(field))


def layout_named_by(fields: list[str]) -> Layout | None:
    """None unless the fields are a header: words, of which at least two name our columns."""
    if len(fields) < len(ROLES) or count_numeric(fields):
        return None
    candidates = _candidates(fields)
    if len(candidates) < 2:
        return None
    date = candidates.pop("date", None)
    if date and ("time" not in candidates or len(fields) == len(ROLES)):
        candidates["time"], date = date, None
    named = {}
    for prescribed, role in enumerate(ROLES):
        positions = candidates.get(role, [])
        if len(positions) == 1 or prescribed in positions:
            named[role] = prescribed if prescribed in positions else positions[0]
    taken = {position for positions in [*candidates.values(), date or []] for position in positions}
    free = [position for position in range(len(fields)) if position not in taken]
    columns = _with_unnamed(named, free, has_extras=len(fields) - bool(date) > len(ROLES))
    return Layout(columns, len(fields), date[0] if date else None)


def _candidates(fields: list[str]) -> dict[str, list[int]]:
    sure: dict[str, list[int]] = {}
    likely: dict[str, list[int]] = {}
    for position, field in enumerate(fields):
        name = re.sub(r"[\W_]", "", field.translate(HALF_WIDTH).lower())
        for role, (exact, partial) in _NAMES.items():
            if re.fullmatch(exact, name) or re.search(partial, name):
                (sure if re.fullmatch(exact, name) else likely).setdefault(role, []).append(position)
                break
    return likely | sure


def _with_unnamed(named: dict[str, int], free: list[int], has_extras: bool) -> tuple[int, ...] | None:
    """A role that the header does not name takes the one column left, or else its prescribed place if that is free."""
    unnamed = [role for role in ROLES if role not in named]
    if len(unnamed) == len(free) == 1 and not has_extras:
        return tuple(named.get(role, free[0]) for role in ROLES)
    shifted = any(named.get(role, position) != position for position, role in enumerate(ROLES))
    if any(ROLES.index(role) not in free for role in unnamed) or (unnamed and shifted and has_extras):
        return None
    return tuple(named.get(role, position) for position, role in enumerate(ROLES))
