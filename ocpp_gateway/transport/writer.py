"""One transaction for everything that arrived, from any number of chargers, since the last one."""

import logging
from typing import TypeAlias

from django.db import Error
from django.utils import timezone

from ocpp_gateway.protocol.journal import whole_milliseconds
from ocpp_gateway.transport import rows
from ocpp_gateway.transport.arrivals import Arrival
from ocpp_gateway.transport.folding import save
from ocpp_gateway.transport.precedence import first_in_line
from ocpp_gateway.transport.session import Session

logger = logging.getLogger(__name__)

Batch: TypeAlias = list[tuple[Session, list[Arrival], float]]  # With the time up to which all its arrivals are in.


@first_in_line()
def commit(batch: Batch) -> list[Session]:
    """Returns the sessions that failed by themselves. Nothing of theirs is stored, and the others go on."""
    heads = {session.id: session.journal.saved_position for session, _arrivals, _until in batch}
    rows.lock_journals(heads)
    behind = set(rows.grown_beyond(heads))
    deleted = rows.deleted([session.id for session, _arrivals, _until in batch if not session.is_official])
    now = whole_milliseconds(timezone.now())
    written, failed = [], []
    for session, arrivals, heard_until in batch:
        if session.id in deleted:  # By its vendor. An entry of its would undo the whole commit.
            failed.append(session)
            continue
        try:
            if session.id in behind:
                heard_until = session.catch_up(arrivals, heard_until)
                now = whole_milliseconds(timezone.now())
            session.step(arrivals, heard_until, now)
            written.append(session.journal)
        except Error:
            raise
        except Exception:
            logger.exception("The session of charger %d failed", session.id)
            failed.append(session)
    save(written)
    return failed
