"""Which column holds what: the prescribed order, unless a header names another."""

import re
from dataclasses import dataclass

from routeb.judging.rows.fields import HALF_WIDTH, column_names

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
    "meter": (r"meterid|meter|meterno|電表|表號|電表編號", r"meter|^id$|serial|device|電表|电表|表號|電號"),
}
_PATTERNS = {
    (role, is_sure): sure if is_sure else f".*(?:{likely}).*"
    for role, (sure, likely) in _NAMES.items()
    for is_sure in (True, False)
}
_NUMERIC = re.compile(r"[-+]?[\d.,' ]+|\d{4}.*\d:\d\d.*")
DATE = re.compile(r"\d{8}|\d{4}[-/.年]\d\d?[-/.月]")
_GIVES_A_VALUE = re.compile(r"\d{4}|: |=")  # As a title's "Meter: 07100000" does.


@dataclass(frozen=True)
class Layout:
    columns: tuple[int, ...] | None = (0, 1, 2, 3, 4)  # In the order of ROLES; None when the header is ambiguous.
    width: int = len(ROLES)
    date: int | None = None  # Where the date has a column apart from the time of day.


PRESCRIBED = Layout()


def count_numeric(fields: list[str]) -> int:
    return sum(1 for field in fields if _NUMERIC.fullmatch(field))


@dataclass(frozen=True)
class Header:
    places: dict[str, list[int]]  # For each role that it names, the columns that may be meant.
    width: int

    @classmethod
    def read(cls, fields: list[str]) -> "Header | None":
        """None unless the fields are words, of which at least two name our columns."""
        if len(fields) < len(ROLES) or count_numeric(fields) or any(map(DATE.match, fields)):
            return None
        places = _places_named_by(fields)
        return cls(places, len(fields)) if len(places) > 1 else None

    def under(self, above: "Header | None") -> "Header":
        """A second line, of units or in another language, leaves to the first what it does not name itself."""
        if above is None or all(len(self.places.get(role, ())) == 1 for role in ROLES):
            return self
        own = {
            role: [each for each in positions if each in above.places.get(role, ())] or positions
            for role, positions in self.places.items()
        }
        taken = {position for positions in own.values() for position in positions}
        kept = {role: positions for role, positions in above.places.items() if taken.isdisjoint(positions)}
        return Header(kept | own, max(self.width, above.width))

    @property
    def layout(self) -> Layout:
        places = dict(self.places)
        date = places.pop("date", None)
        if date and ("time" not in places or self.width == len(ROLES)):
            places["time"], date = date, None
        if all(prescribed in places.get(role, ()) for prescribed, role in enumerate(ROLES)):
            columns = PRESCRIBED.columns  # Whatever follows the prescribed five is extra, however it is named.
        elif any(len(positions) > 1 for positions in places.values()):
            columns = None
        else:
            named = {role: position for role, (position,) in places.items()}
            free = [position for position in range(self.width) if position not in (*named.values(), *(date or ()))]
            columns = _with_unnamed(named, free, has_extras=self.width - bool(date) > len(ROLES))
        return Layout(columns, self.width, date[0] if date else None)


def _places_named_by(fields: list[str]) -> dict[str, list[int]]:
    sure: dict[str, list[int]] = {}
    likely: dict[str, list[int]] = {}
    for position, (field, name) in enumerate(zip(fields, column_names(fields, _PATTERNS), strict=True)):
        if name is None:
            continue
        role, is_sure = name
        if is_sure or not (role in ("time", "meter") and _GIVES_A_VALUE.search(field.translate(HALF_WIDTH))):
            (sure if is_sure else likely).setdefault(role, []).append(position)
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
