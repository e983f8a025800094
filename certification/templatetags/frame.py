"""Tags and filters that every template has, without `{% load %}`."""

from datetime import datetime
from typing import Any

from django import template
from django.utils import timezone
from django.utils.html import format_html

from certification import text
from certification.accounts import memberships
from certification.contributions import from_apps
from certification.models import Member, Status, WorkOrder
from certification.schemes import Link
from certification.verdicts import Verdict

register = template.Library()

_STATUS_TONES = {
    Status.RETURNED: "incomplete",
    Status.REJECTED: "fail",
    Status.FORFEITED: "fail",
    Status.DRAFT: "skipped",
    Status.WITHDRAWN: "skipped",
    Status.ISSUED: "done",  # Not green: a report is issued for a failure too.
}


@register.simple_tag
def verdict(value: str) -> str:
    return format_html('<span class="badge {}">{}</span>', value, str(Verdict(value).label))


@register.simple_tag
def order_status(order: WorkOrder) -> str:
    tone = _STATUS_TONES.get(Status(order.status), "active")
    return format_html('<span class="badge {}">{}</span>', tone, order.get_status_display())


@register.filter
def moment(value: datetime | None, precision: str = "minutes") -> str:
    """A time with its zone, to "minutes", "seconds" or "milliseconds"."""
    if not value:
        return "—"
    local = timezone.localtime(value)
    clock = local.replace(tzinfo=None).isoformat(" ", precision)
    offset = f"{local:%z}"
    zone = "" if offset == "+0000" else offset[:3] + (f":{offset[3:]}" if offset[3:] != "00" else "")
    return format_html('<time datetime="{}">{} <small>UTC{}</small></time>', local.isoformat(), clock, zone)


@register.filter
def words(value: Any) -> str:
    """A text value, or its stored form, in the reader's language."""
    return text.render(text.load(value))


@register.simple_tag
def sections(member: Member) -> list[Link]:
    # The shared parts come first, and are installed last.
    found = from_apps("navigation", "sections")
    ordered = sorted(found, key=lambda find: not find.__module__.startswith("certification"))
    return [link for find in ordered for link in find(member)]


@register.simple_tag
def other_memberships(member: Member) -> list[Member]:
    return list(memberships(member.user).exclude(pk=member.pk))


@register.filter
def starts_with(value: str, prefix: str) -> bool:
    return value.startswith(prefix)
