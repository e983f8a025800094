"""What a campaign freezes when it starts. With the journal, this is all that a verdict depends on."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from certification.text import Text, _
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.bench.timings import TIMINGS, Timings

MOST_CONNECTORS = 16
# For each of a `Device`'s names, its field in the BootNotification, and the length that OCPP allows there.
BOOT_FIELDS = {
    "vendor": ("chargePointVendor", 20),
    "serial": ("chargePointSerialNumber", 25),
    "model": ("chargePointModel", 20),
    "firmware": ("firmwareVersion", 50),
}
# The fields of `Features` that declare a feature profile.
PROFILES = {
    "firmware_management": "FirmwareManagement",
    "local_list": "LocalAuthListManagement",
    "reservation": "Reservation",
    "smart_charging": "SmartCharging",
    "remote_trigger": "RemoteTrigger",
}


class InvalidTerms(ValueError):
    def __init__(self, name: str, reason: Text) -> None:
        super().__init__(f"{name}: {reason}")
        self.name, self.reason = name, reason


def _number(default: int, least: int, most: int, label: Text) -> Any:
    return field(default=default, metadata={"label": label, "least": least, "most": most})


def _switch(default: bool, label: Text) -> Any:
    return field(default=default, metadata={"label": label})


def _words(longest: int, label: Text) -> Any:
    return field(default="", metadata={"label": label, "longest": longest})


@dataclass(frozen=True)
class _Section:
    """Each field's metadata holds its label and bounds, so that a form can be made from it."""

    def __post_init__(self) -> None:
        for each in fields(self):
            value, bounds = getattr(self, each.name), each.metadata
            if type(value) is not type(each.default):
                raise InvalidTerms(each.name, _("This value is of the wrong type."))
            if "least" in bounds and not bounds["least"] <= value <= bounds["most"]:
                reason = _("Give a number from {least} to {most}.")
                raise InvalidTerms(each.name, reason.of(least=bounds["least"], most=bounds["most"]))
            if "longest" in bounds and len(str(value)) > bounds["longest"]:
                raise InvalidTerms(each.name, _("Give at most {most} characters.").of(most=bounds["longest"]))


@dataclass(frozen=True)
class Features(_Section):
    """What the vendor declares."""

    dc: bool = _switch(False, _("DC output"))
    phases: int = _number(3, 1, 3, _("Phases"))
    connectors: int = _number(1, 1, MOST_CONNECTORS, _("Connectors"))
    lowest_output_watts: int = _number(0, 0, 1_000_000, _("Lowest output (W)"))
    time_of_use: bool = _switch(True, _("Time-of-use metering"))
    smart_charging: bool = _switch(True, _("Smart charging"))
    fault_method: str = _words(300, _("How to cause a fault, if not by state E or the emergency stop"))
    # Only the conformance plan asks for these.
    firmware_management: bool = _switch(True, _("Firmware management"))
    local_list: bool = _switch(True, _("Local authorisation list"))
    reservation: bool = _switch(True, _("Reservation"))
    remote_trigger: bool = _switch(True, _("Remote trigger"))
    security_profile_1: bool = _switch(True, _("Security profile 1: Basic authentication"))
    security_profile_2: bool = _switch(True, _("Security profile 2: TLS with Basic authentication"))
    security_profile_3: bool = _switch(True, _("Security profile 3: TLS with a client certificate"))
    fixed_cable: bool = _switch(False, _("Fixed cable, or a socket without a lock"))
    card_reader: bool = _switch(True, _("Card reader"))
    cache: bool = _switch(True, _("Authorisation cache"))
    offline_starts: bool = _switch(True, _("Starts while offline"))
    backup_power: bool = _switch(False, _("Backup power"))

    @property
    def has_lock(self) -> bool:
        return not (self.dc or self.fixed_cable)

    @property
    def profiles(self) -> tuple[str, ...]:
        """The optional feature profiles, as SupportedFeatureProfiles names them."""
        return tuple(profile for name, profile in PROFILES.items() if getattr(self, name))

    @property
    def security_profiles(self) -> tuple[int, ...]:
        return tuple(number for number in (1, 2, 3) if getattr(self, f"security_profile_{number}"))


@dataclass(frozen=True)
class Firmware(_Section):
    """The vendor's image of the declared version. Without a hash, there is none."""

    name: str = _words(255, _("Firmware image"))
    sha256: str = _words(64, _("SHA-256 of the firmware image"))
    signature: str = _words(800, _("Signature of the firmware image"))  # Base64
    certificate: str = _words(5500, _("Certificate of the firmware's signer"))  # PEM


@dataclass(frozen=True)
class Device(_Section):
    """As on the work order. The boot is not compared with a field that is empty."""

    vendor: str = _words(300, _("Vendor"))
    model: str = _words(300, _("Model"))
    serial: str = _words(300, _("Serial number"))
    firmware: str = _words(300, _("Firmware version"))

    def unsendable(self) -> dict[str, Text]:
        """By name, the values that no legal BootNotification can carry, and why."""
        reason = _(
            "A BootNotification cannot carry “{value}”: {field} holds at most {most} printable ASCII characters."
        )
        return {
            name: reason.of(value=value, field=sent_as, most=most)
            for name, (sent_as, most) in BOOT_FIELDS.items()
            if len(value := getattr(self, name).strip()) > most or not (value.isascii() and value.isprintable())
        }


@dataclass(frozen=True)
class LabSettings(_Section):
    call_timeout: int = _number(30, 1, 300, _("Wait for an answer (s)"))
    status_wait: int = _number(15, 1, 300, _("Wait for a status (s)"))
    dc_start_wait: int = _number(90, 1, 900, _("Wait for a DC start (s)"))
    reboot_wait: int = _number(300, 1, 1800, _("Wait for a reboot (s)"))
    reset_patience: int = _number(20, 1, 300, _("Wait in a rehearsal for a reset to begin (s)"))
    limit_wait: int = _number(30, 1, 600, _("Wait for a limit to take effect (s)"))
    upload_wait: int = _number(120, 1, 1800, _("Wait for a diagnostics file (s)"))
    firmware_wait: int = _number(900, 1, 7200, _("Wait for a step of a firmware update (s)"))
    operator_wait: int = _number(1800, 1, 86_400, _("Wait for the operator (s)"))
    period_percent: int = _number(10, 1, 50, _("Tolerance of a period (%)"))
    period_seconds: int = _number(2, 0, 60, _("Least tolerance of one gap (s)"))
    clock_seconds: int = _number(60, 1, 400, _("Tolerance of the clock (s)"))
    reading_percent: int = _number(5, 1, 25, _("Tolerance of an offer or a displayed value (%)"))
    low_amps: int = _number(6, 6, 80, _("Low AC limit (A)"))
    medium_amps: int = _number(10, 6, 80, _("Medium AC limit (A)"))
    high_amps: int = _number(16, 6, 80, _("High AC limit (A)"))
    dc_low_watts: int = _number(4_000, 100, 1_000_000, _("Low DC limit, above the lowest output (W)"))
    dc_medium_watts: int = _number(10_000, 100, 1_000_000, _("Medium DC limit, above the lowest output (W)"))
    dc_high_watts: int = _number(18_000, 100, 1_000_000, _("High DC limit, above the lowest output (W)"))
    dc_volts: int = _number(400, 50, 1500, _("Voltage of the DC vehicle (V)"))
    soc_on_ac: bool = _switch(False, _("Require the state of charge on AC"))
    card_a: str = _words(20, _("idTag of the type A card"))
    card_b: str = _words(20, _("idTag of the type B card"))

    def __post_init__(self) -> None:
        super().__post_init__()
        unordered = _("The medium limit must lie between the low and the high one.")
        if not self.low_amps < self.medium_amps < self.high_amps:
            raise InvalidTerms("medium_amps", unordered)
        if not self.dc_low_watts < self.dc_medium_watts < self.dc_high_watts:
            raise InvalidTerms("dc_medium_watts", unordered)
        if self.card_a and self.card_a.casefold() == self.card_b.casefold():
            raise InvalidTerms("card_b", _("The two cards must have different idTags."))


@dataclass(frozen=True)
class Terms:
    plan: str
    version: int
    timings: str = "official"
    features: Features = field(default_factory=Features)
    device: Device = field(default_factory=Device)
    settings: LabSettings = field(default_factory=LabSettings)
    cases: tuple[str, ...] = ()  # The published ones, in the order of the procedure. None named means today's.
    revision: Revision | None = None
    platform: str = ""  # The name of the one whose app is used. Without one, the driver page stands in.
    firmware: Firmware = field(default_factory=Firmware)

    def __post_init__(self) -> None:
        if not isinstance(self.timings, str) or self.timings not in TIMINGS:
            raise InvalidTerms("timings", _("Choose one of {choices}.").of(choices=list(TIMINGS)))

    @property
    def rehearsal(self) -> bool:
        return self.timings == "rehearsal"

    @property
    def periods(self) -> Timings:
        return TIMINGS[self.timings] if self.rehearsal else self.official_periods

    @property
    def official_periods(self) -> Timings:
        return TIMINGS["official"].revised(self.revision.values) if self.revision else TIMINGS["official"]

    def dump(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self)))

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Terms":
        """Absent keys take their defaults. Raises InvalidTerms for anything else that is wrong."""
        sections = {"features": Features, "device": Device, "settings": LabSettings, "firmware": Firmware}
        try:
            read = {name: kind(**stored.get(name, {})) for name, kind in sections.items()}
            revision = Revision.load(stored["revision"]) if stored.get("revision") else None
            return cls(**{**stored, **read, "cases": tuple(stored.get("cases", ())), "revision": revision})
        except (TypeError, AttributeError, KeyError) as error:
            raise InvalidTerms("terms", _("They cannot be read: {cause}").of(cause=error)) from error
