"""Knowing which gateways are alive, and closing in the journal what a dead one left open."""

import math
import time
from dataclasses import dataclass, field
from datetime import timedelta
from enum import IntEnum
from functools import partial
from uuid import uuid4

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from ocpp_gateway.journal.doorbell import ring
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.journal.writer import OpenJournal, save
from ocpp_gateway.models import CLOSED, Charger, Gateway
from ocpp_gateway.protocol.journal import Cause, whole_milliseconds

RENEW_SECONDS = 3
PRESUMED_DEAD_AFTER = timedelta(seconds=20)


class CloseCode(IntEnum):
    NORMAL = 1000
    GOING_AWAY = 1001
    PROTOCOL_ERROR = 1002
    NONE_GIVEN = 1005
    ABNORMAL = 1006
    INVALID_PAYLOAD = 1007
    POLICY = 1008
    TOO_BIG = 1009
    INTERNAL_ERROR = 1011


@dataclass
class Presence:
    """A gateway's row, which shows the others that it lives."""

    place: str
    id: str = field(default_factory=lambda: uuid4().hex)
    untrusted_port: int = 0
    _renewed_at: float = -math.inf
    _others: dict[str, bool] = field(default_factory=dict)
    _others_known_at: float = -math.inf

    def begin(self) -> None:
        """Call it once listening: whoever listened at this place before is gone."""
        Gateway.objects.filter(Q(place=self.place) | Q(seen_at__lt=Now() - PRESUMED_DEAD_AFTER)).delete()
        self.renew()

    def renew(self) -> None:
        began = time.time()
        if not Gateway.objects.filter(pk=self.id).update(seen_at=Now()):
            Gateway.objects.create(id=self.id, place=self.place, untrusted_port=self.untrusted_port, seen_at=Now())
        transaction.on_commit(partial(setattr, self, "_renewed_at", began))

    def renew_if_overdue(self) -> None:
        if time.time() > self._renewed_at + 2 * RENEW_SECONDS:
            self.renew()

    def end(self) -> None:
        Gateway.objects.filter(pk=self.id).delete()

    def is_live_elsewhere(self, gateway: str) -> bool:
        """The answer is kept for a moment: after a crash, thousands of connections ask about the same one."""
        if time.time() > self._others_known_at + 1 or gateway not in self._others:
            self._others = {gateway: live_gateways().filter(pk=gateway).exists()}
            self._others_known_at = time.time()
        return gateway != self.id and self._others[gateway]


def live_gateways() -> QuerySet[Gateway]:
    return Gateway.objects.filter(seen_at__gte=Now() - PRESUMED_DEAD_AFTER)


def stale_connections() -> list[Charger]:
    """Those of a dead gateway or of a closed work order."""
    is_stale = ~Q(gateway__in=live_gateways().values("pk")) | Q(order__status__in=CLOSED)
    return list(Charger.objects.exclude(connection="").filter(is_stale))


def close_connection(charger: Charger, connection: str, code: CloseCode = CloseCode.ABNORMAL) -> None:
    """Ends it in the journal, as the lab's doing. A gateway that still holds the socket then closes that too."""
    still_open = Charger.objects.filter(pk=charger.pk, connection=connection)
    if not still_open.exists():
        return  # After a crash, most chargers are back before the sweep reaches them.
    journal = OpenJournal(charger)
    with transaction.atomic():
        lock_journals([charger.pk])
        if not still_open.exists():  # Its vendor may have deleted the journal, which then cannot say so.
            return
        journal.leap_ahead()
        if journal.state.connected and journal.state.connection == connection:
            journal.write_end(Cause.LAB, code, "", whole_milliseconds(timezone.now()))
            save([journal])
            transaction.on_commit(lambda: ring(charger.pk))
