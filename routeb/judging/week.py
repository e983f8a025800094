"""All the evidence of one week. A verdict is a function of this and of nothing else."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from routeb.judging.captures.counts import PacketCounts
from routeb.judging.reference import Reference
from routeb.judging.rows.readings import Readings
from routeb.judging.terms import WeekTerms

_LITTER = re.compile(
    r"(?:^|/)(?:(?:\.DS_Store|Thumbs\.db|ehthumbs\.db|desktop\.ini|\.directory|\.localized|\.gitkeep|Icon\r"
    r"|\._[^/]*|~\$[^/]*|\.~lock\.[^/]*|[^/]*:Zone\.Identifier)$"
    r"|(?:__MACOSX|\.Trashes|\.Spotlight-V100|\.fseventsd|\.AppleDouble|@eaDir|\$RECYCLE\.BIN)/)",
    re.IGNORECASE,
)
_LONGEST_NAME = 100


@dataclass(eq=False, slots=True)
class Upload:
    """One version of one of the vendor's files."""

    path: str  # Unique in its week: where a week folder keeps it, and how findings refer to it.
    arrived: datetime
    readings: Readings
    name: str = ""  # The folder and name that it was uploaded under, if they differ from the path.


@dataclass(frozen=True, eq=False)
class WeekEvidence:
    terms: WeekTerms
    uploads: Sequence[Upload] = ()  # Of two that arrived at the same time, the later in this list is the later.
    reference: Reference = field(default_factory=Reference)
    captures: Sequence[PacketCounts] = ()

    def received(self) -> list[Upload]:
        """The uploads that had arrived by `as_of`."""
        as_of = self.terms.as_of
        return [upload for upload in self.uploads if as_of is None or upload.arrived <= as_of]


def version_path(number: int, name: str) -> str:
    """A path for an upload that is unique by its number, and safe on any file system whatever the vendor called it."""
    *folders, file = [safe_name(part) for part in name.split("/") if part] or ["upload"]
    return "/".join([*folders[-1:], f"{number:06}_{file}"])


def safe_name(name: str) -> str:
    return re.sub(r"[^\w.-]|^\.|\.$", "_", name[-_LONGEST_NAME:], flags=re.ASCII)


def is_litter(path: str) -> bool:
    """Whether an operating system or an office program left this file behind."""
    return bool(_LITTER.search(path))
