"""The fixed cast of the tests: two labs, two vendors, and one member for each role."""

import io
from dataclasses import dataclass

from allauth.account.models import EmailAddress
from django.contrib.auth.hashers import make_password
from django.test import Client
from django.utils import timezone

from certification.models import Member, Organisation, Role, User
from certification.services import applications, campaigns, intake
from certification.services.people import add_member
from certification.tenancy import tenant

PASSWORD = "a password for tests"
DEVICE = {"name": "Example One", "manufacturer": "Example", "model": "X1", "serial_number": "S1", "firmware": "1.0"}


@dataclass
class Cast:
    lab: Organisation
    staff: Member
    manager: Member
    auditor: Member
    vendor: Member
    other_vendor: Member
    other_lab: Member  # Its manager.

    def draft(self, plan="plugs", features=None, vendor=None, **device):
        """A complete draft."""
        vendor = vendor or self.vendor
        with tenant(vendor.organisation):
            order = applications.draft_order(self.lab, plan, actor=vendor)
            features = {"pins": 3} if features is None else features
            applications.describe_device(order, actor=vendor, features=features, **{**DEVICE, **device})
            for kind in order.scheme.documents:
                if kind.required:
                    applications.attach_document(order, kind.id, f"{kind.id}.txt", io.BytesIO(b"text"), actor=vendor)
        return order

    def submitted(self, *arguments, vendor=None, **options):
        vendor = vendor or self.vendor
        order = self.draft(*arguments, vendor=vendor, **options)
        with tenant(vendor.organisation):
            applications.submit_order(order, actor=vendor)
        return order

    def prepared(self, *arguments, **options):
        """The campaign of an accepted order whose samples have arrived."""
        order = self.submitted(*arguments, **options)
        with tenant(self.lab):
            campaign = intake.accept_order(order, actor=self.staff)
            count, day = order.scheme.sample_count, timezone.localdate(timezone=self.lab.zone)
            intake.receive_samples(order, actor=self.staff, received_on=day, count=count, condition="Good")
        return campaign

    def started(self, *arguments, **options):
        campaign = self.prepared(*arguments, **options)
        with tenant(self.lab):
            campaigns.start_campaign(campaign, actor=self.staff)
        return campaign


def make_cast():
    lab, other_lab = (
        Organisation.objects.create(kind="lab", name=name, address="1 Example Road")
        for name in ("Example Lab", "Other Lab")
    )
    vendor, other = (Organisation.objects.create(kind="vendor", name=name) for name in ("Example Co", "Other Co"))
    return Cast(
        lab=lab,
        staff=join(lab, Role.STAFF, "staff"),
        manager=join(lab, Role.MANAGER, "manager"),
        auditor=join(lab, Role.AUDITOR, "auditor"),
        vendor=join(vendor, Role.VENDOR, "vendor"),
        other_vendor=join(other, Role.VENDOR, "other-vendor"),
        other_lab=join(other_lab, Role.MANAGER, "other-lab"),
    )


def join(organisation, role, name):
    user = User.objects.create(email=f"{name}@example.test", name=f"Test {name}", password=make_password(PASSWORD))
    EmailAddress.objects.create(user=user, email=user.email, primary=True, verified=True)
    return add_member(organisation, user, role, actor=None)


def client_of(member):
    client = Client()
    client.force_login(member.user)
    return client


def today():
    """In the cast's lab."""
    return timezone.localdate(timezone=Organisation().zone)
