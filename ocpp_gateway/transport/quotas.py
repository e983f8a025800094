"""Keeping a rehearsal charger out while its vendor's quota is used up, or the disk is low."""

import time
from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import TypeAlias
from uuid import UUID

from certification.models import Organisation
from certification.quotas.usage import disk_is_low, lack_of_room
from ocpp_gateway.journal.connections import CloseCode, close_connection
from ocpp_gateway.models import Charger, Purpose
from ocpp_gateway.transport.session import Session

Account: TypeAlias = tuple[str, str]  # The ids of a lab and a vendor.

_NOTABLE_BYTES = 64 * 1024


def has_room(charger: Charger) -> bool:
    """The answer is kept for a second, since a whole fleet may connect at once."""
    return charger.is_official or _has_room((charger.order_lab, charger.order_vendor), int(time.monotonic()))


@lru_cache(maxsize=256)
def _has_room(account: Account, _second: int) -> bool:
    return _has_room_now(account)


def _has_room_now(account: Account) -> bool:
    lab, vendor = (Organisation.objects.get(pk=id) for id in account)
    return not lack_of_room(lab, vendor)


class Growth:
    """Adding up a quota takes several queries, so it is done only for those whose journals have grown."""

    def __init__(self) -> None:
        self._checked_at: dict[Account, int] = {}

    def to_check(self, sessions: Iterable[Session]) -> list[Account]:
        sizes: Counter[Account] = Counter()
        for journal in (session.journal for session in sessions if not session.is_official):
            sizes[journal.charger.order_lab, journal.charger.order_vendor] += journal.size
        before = {account: self._checked_at.get(account, 0) for account in sizes}
        grown = {account: size for account, size in sizes.items() if abs(size - before[account]) >= _NOTABLE_BYTES}
        self._checked_at = before | grown
        return list(sizes if disk_is_low() else grown)


def close_without_room(accounts: Collection[Account]) -> None:
    """As the lab's doing, so that no case fails for it."""
    for lab, vendor in accounts:
        if not _has_room_now((lab, vendor)):
            _has_room.cache_clear()
            theirs = Charger.objects.filter(order__lab=UUID(lab), order__vendor=UUID(vendor))
            rehearsing = theirs.filter(purpose=Purpose.REHEARSAL)
            for charger in rehearsing.exclude(connection=""):
                close_connection(charger, charger.connection, CloseCode.POLICY)
