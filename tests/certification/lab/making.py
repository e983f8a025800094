import io
from datetime import timedelta

from django.utils import timezone
from openpyxl import load_workbook

from certification.models import Bay, Instrument, Notification
from certification.services import bays, instruments
from certification.text import load, render
from tests.ocpp_gateway.runs import stand

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def bay(cast, name="Bay 1", **fields):
    bays.save_bay(new := Bay(lab=cast.lab, name=name, **fields), actor=cast.staff)
    return new


def book(cast, order, bay, start=-1, end=7):
    """In hours from now."""
    now = timezone.now()
    return bays.book_bay(order, actor=cast.staff, bay=bay, starts_at=now + start * HOUR, ends_at=now + end * HOUR)


def instrument(cast, serial="R-1", days=100, kind="reference-meter", **fields):
    new = Instrument(lab=cast.lab, kind=kind, name="Meter", serial=serial, due_on=cast.lab.today + days * DAY, **fields)
    certificate = io.BytesIO(f"Certificate of {serial}".encode())
    instruments.save_instrument(new, actor=cast.staff, name="certificate.pdf", file=certificate)
    return new


def charger_order(cast, **options):
    return cast.prepared("pea-volta", stand.FEATURES, **stand.DEVICE | options).order


def told(member):
    notifications = Notification._base_manager.filter(member=member)
    return "\n".join(f"{render(load(each.subject))} {render(load(each.paragraphs))}" for each in notifications)


def sheets(response):
    workbook = load_workbook(io.BytesIO(response.getvalue()))
    assert all(cell.data_type != "f" for sheet in workbook for row in sheet for cell in row)
    return {sheet.title: list(sheet.values) for sheet in workbook}
