"""What kind of machine is simulated, and the cards that lie beside it."""

from dataclasses import dataclass
from decimal import Decimal

# By ISO/IEC 14443 type: a seven-byte UID and a four-byte PUPI.
CARDS = {"A": "04A1B2C3D4E580", "B": "B7C6D5E4"}
SECOND_CARD = "04F0E1D2C3B481"  # Of type A.
OPTIONAL_PROFILES = ("FirmwareManagement", "LocalAuthListManagement", "Reservation", "SmartCharging", "RemoteTrigger")


@dataclass(frozen=True)
class Hardware:
    dc: bool = False
    connectors: int = 1
    phases: int = 3  # Of an AC outlet.
    vendor: str = "Gridcert"
    model: str = "Simulated charger"
    serial: str = "SIM-0001"
    firmware: str = "1.0.0"
    profiles: tuple[str, ...] = OPTIONAL_PROFILES
    security_profiles: tuple[int, ...] = (1, 2, 3)
    fixed_cable: bool = False  # That of a DC charger always is.
    card_reader: bool = True
    cache: bool = True
    offline_starts: bool = True
    backup_power: bool = False

    def __post_init__(self) -> None:
        if self.connectors not in (1, 2):
            raise ValueError(f"a simulated charger has 1 or 2 connectors, not {self.connectors}")
        if self.phases not in (1, 3):
            raise ValueError(f"a simulated charger has 1 or 3 phases, not {self.phases}")

    @property
    def has_lock(self) -> bool:
        return not (self.dc or self.fixed_cable)

    @property
    def volts(self) -> Decimal:
        return Decimal(400 if self.dc else 230)

    @property
    def lines(self) -> int:
        """How many conductors carry the current that a limit in amperes speaks of."""
        return 1 if self.dc else self.phases

    @property
    def watts_per_amp(self) -> Decimal:
        return self.volts * self.lines

    @property
    def highest_amps(self) -> Decimal:
        return Decimal(150 if self.dc else 32)

    @property
    def lowest_amps(self) -> Decimal:
        """Under this it offers nothing. On AC, the pilot signal of IEC 61851-1 cannot say less than 6 A."""
        return Decimal(5 if self.dc else 6)

    @property
    def lowest_output_watts(self) -> Decimal:
        return self.lowest_amps * self.watts_per_amp
