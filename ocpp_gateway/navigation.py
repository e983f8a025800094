from django.urls import reverse

from certification.models import Member, WorkOrder
from certification.schemes import Link
from certification.text import _
from ocpp_gateway.models import Purpose
from ocpp_gateway.runs.navigation import settings_tabs, todos
from ocpp_gateway.services.chargers import CHARGER_PLANS

__all__ = ["order_tabs", "settings_tabs", "todos"]


def order_tabs(order: WorkOrder, member: Member) -> list[Link]:
    if order.plan not in CHARGER_PLANS:
        return []
    charger = [order.pk, Purpose.REHEARSAL if member.is_vendor else Purpose.OFFICIAL]
    live = Link("live", _("Live"), reverse("chargers:live", args=charger))
    connect = Link("connect", _("Connect"), reverse("chargers:connect", args=charger))
    return [live] if member.is_auditor else [connect, live]
