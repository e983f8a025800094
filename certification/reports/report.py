"""Everything that one report says, before it is put in order and typeset."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from certification.checks import Outcome
from certification.reports.blocks import Block, Fact, Section
from certification.text import Text, Value, _
from certification.verdicts import Verdict
from certification.verify.claims import Claims

# What an amendment may correct. Firmware is not among them: other firmware is another campaign.
CORRECTABLE = {
    "customer": _("Customer"),
    "customer_address": _("Customer's address"),
    "customer_number": _("Business number"),
    "name": _("Product name"),
    "manufacturer": _("Manufacturer"),
    "model": _("Model"),
    "serial_number": _("Product code or serial number"),
}


@dataclass(frozen=True)
class Particulars:
    """Who tested what, and for whom."""

    lab: str
    lab_address: str
    lab_contact: str
    order: str
    customer: str
    customer_address: str
    customer_number: str
    name: str
    manufacturer: str
    model: str
    serial_number: str
    firmware: str


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    number: int
    judged_at: datetime
    reason: Value = None
    before: Sequence[tuple[str, Outcome]] = ()  # What earlier plan versions made of it, by version.


@dataclass(frozen=True)
class UsedInstrument:
    """Under one certificate."""

    kind: Text
    name: str
    serial: str
    due_on: date | None
    certificate: tuple[str, str] | None  # Its file's name and SHA-256.
    occasions: Sequence[Value]
    allowed: tuple[str, str] | None  # Who let it be used after its due date, and why.


@dataclass(frozen=True)
class Amendment:
    replaces: str
    reason: str
    earlier: Particulars


@dataclass(frozen=True)
class Issue:
    """What only a signed report has."""

    claims: Claims
    signer: str
    fingerprint: str
    link: str
    amendment: Amendment | None = None
    judge: str | None = None  # The digest of the one that the bundle carries.


@dataclass(frozen=True)
class Report:
    particulars: Particulars
    title: Text
    plan_version: str
    verdict: Verdict
    outcomes: Sequence[Outcome]
    section: Section
    dated: datetime  # In the lab's time zone.
    issue: Issue | None = None  # None for a draft or a rehearsal.
    release: str = ""  # Of the Gridcert that judged.
    rehearsal: bool = False
    logo: bytes = b""
    demonstration: bool = False
    why_incomplete: str = ""
    received_on: date | None = None
    item: Sequence[Fact] = ()  # The samples and the declared features.
    documents: Sequence[tuple[Text, str, str]] = ()  # Kind, file name and SHA-256.
    instruments: Sequence[UsedInstrument] = ()
    lab_files: Sequence[tuple[str, str, str]] = ()  # What it shows, file name and SHA-256.
    attempts: Sequence[Attempt] = ()
    earlier_firmware: Sequence[tuple[str, Sequence[Attempt]]] = ()  # This order's abandoned campaigns.


@dataclass(frozen=True)
class Document:
    """Any other paper in the reports' style, such as a work order."""

    heading: Text
    number: str
    lab: str
    dated: datetime
    blocks: Sequence[Block]
    title: Value = None
    lab_address: str = ""
    logo: bytes = b""
