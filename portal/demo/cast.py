"""The demonstration's lab and companies, all of them fictional."""

import io
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from certification.models import Campaign, Member, Organisation, Role, WorkOrder
from certification.services import applications, intake, people
from certification.services.settings import change_settings
from certification.tenancy import tenant
from certification.text import _

FEES = {"pea-volta": "36000", "wallbox": "18000", "ocpp16": "54000", "route-b": "120000"}
Files = Mapping[str, tuple[str, bytes]]  # The name and content of each, by its kind.


@dataclass(frozen=True)
class Cast:
    password: str
    lab: Organisation
    staff: Member
    manager: Member
    auditor: Member
    volt: Member
    meterworks: Member

    @property
    def members(self) -> list[Member]:
        return [self.volt, self.meterworks, self.staff, self.manager, self.auditor]

    def apply(
        self, vendor: Member, plan: str, features: Mapping[str, Any], files: Files | None = None, /, **device: str
    ) -> WorkOrder:
        """A document that `files` lacks is a placeholder."""
        with tenant(vendor.organisation):
            order = applications.draft_order(self.lab, plan, actor=vendor)
            applications.describe_device(order, actor=vendor, features=features, **device)
            for kind in order.scheme.documents:
                placeholder = f"{kind.id}.txt", f"A placeholder for the demonstration: {kind.title}\n".encode()
                name, content = (files or {}).get(kind.id, placeholder)
                applications.attach_document(order, kind.id, name, io.BytesIO(content), actor=vendor)
            applications.submit_order(order, actor=vendor)
            applications.consent_to_listing(order, actor=vendor, may_be_listed=True)
        return order

    def accept(self, order: WorkOrder, received_on: date, count: int = 1) -> Campaign:
        campaign = intake.accept_order(order, actor=self.staff)
        samples = {"serials": order.device.serial_number, "condition": "Simulated"}
        intake.receive_samples(order, actor=self.staff, received_on=received_on, count=count, **samples)
        return campaign


def create_cast() -> Cast:
    password = secrets.token_hex(6)

    def join(organisation: Organisation, role: Role, name: str) -> Member:
        user = people.create_user(f"{name.lower()}@demo.example", f"Demo {name}", password)
        return people.add_member(organisation, user, role, actor=None)

    def found(kind: str, name: str, number: int, **details: object) -> Organisation:
        return Organisation.objects.create(kind=kind, name=name, address=f"{number} Example Road, Nowhere", **details)

    lab = found("lab", "Demonstration Lab", 1, country="TW", is_demonstration=True)
    cast = Cast(
        password,
        lab,
        staff=join(lab, Role.STAFF, "Staff"),
        manager=join(lab, Role.MANAGER, "Manager"),
        auditor=join(lab, Role.AUDITOR, "Auditor"),
        volt=join(found("vendor", "Fictional Volt Co.", 2), Role.VENDOR, "Volt"),
        meterworks=join(found("vendor", "Imaginary Meterworks Ltd.", 3), Role.VENDOR, "Meterworks"),
    )
    change_settings(
        lab,
        "offers",
        {"currency": "TWD", "closed": [], "fees": FEES},
        actor=cast.manager,
        in_words=[_("Tests and fees")],
    )
    return cast
