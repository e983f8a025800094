"""Which of the bench's meters a written id means."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from certification.text import Text, _
from routeb.judging.findings import excerpt
from routeb.judging.rows.fields import HALF_WIDTH
from routeb.judging.rows.readings import METER, Readings

UNKNOWN = -1
AMBIGUOUS = -2


def bare_id(meter: str) -> str:
    """What all the ways of writing a meter's id have in common."""
    return meter.translate(HALF_WIDTH).lstrip("0")


class MeterIndex(dict[str, int]):
    """Maps an id as written to a position in `meters`. Ids are opaque, but for their leading zeros."""

    def __init__(self, meters: Sequence[str]) -> None:
        super().__init__({meter: position for position, meter in enumerate(meters)})
        self.meters = meters
        self._without_zeros: dict[str, list[int]] = defaultdict(list)
        for position, meter in enumerate(meters):
            self._without_zeros[bare_id(meter)].append(position)

    def __missing__(self, written: str) -> int:
        fitting = self._without_zeros.get(written.lstrip("0"), [])
        if len(fitting) == 1:
            return fitting[0]
        return AMBIGUOUS if fitting else UNKNOWN

    def count_strangers(self, readings: Readings) -> int:
        """The rows that name none of the meters, and so are lost. Without any meters, every id is accepted."""
        strangers = [position for position, written in enumerate(readings.meters) if self[written] < 0]
        return int(np.isin(readings.table[METER], strangers).sum()) if strangers and self.meters else 0

    def why_not(self, written: str) -> Text:
        if self[written] == AMBIGUOUS:
            return _("The meter id “{meter}” fits several meters that differ only in leading zeros.").of(
                meter=excerpt(written)
            )
        return _("The meter “{meter}” is not on the bench this week.").of(meter=excerpt(written))
