"""The state of one outlet, and of the transaction on it."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeAlias

Payload: TypeAlias = dict[str, Any]

NOTHING = Decimal(0)


@dataclass(eq=False)
class Permit:
    """A driver's leave to charge, waiting for the cable."""

    id_tag: str
    remote: bool = False
    parent: str | None = None
    profile: Payload | None = None


@dataclass(eq=False)
class Transaction:
    permit: Permit
    started: datetime
    meter_start: int
    id: int = -1  # Until the central system gives one. The errata prescribe -1 where it never does.
    authorised: bool = True
    data: list[Payload] = field(default_factory=list)  # Becomes transactionData.


@dataclass(eq=False)
class Connector:
    id: int
    watt_seconds: Decimal  # The energy register.
    ev_state: str = "A"
    operative: bool = True
    permit: Permit | None = None
    transaction: Transaction | None = None
    reservation: Payload | None = None  # The request that made it.
    finished: bool = False  # A transaction has ended, and its cable is still in.
    locked: bool = False
    jammed: bool = False  # Its lock cannot move.
    lock_failed: bool = False  # It has found that out.
    offered_amps: Decimal = NOTHING
    drawn_amps: Decimal = NOTHING

    @property
    def plugged(self) -> bool:
        return self.ev_state != "A"
