"""Tags and filters that every template has, without `{% load %}`."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django import template
from django.conf import settings
from django.template.defaulttags import CsrfTokenNode
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from certification import text
from certification.access import memberships
from certification.models import Member, Status, WorkOrder
from certification.models.orders import REPORT_WITHDRAWN
from certification.pages import links_from_apps
from certification.pages.stamps import FIELD, new_stamp
from certification.schemes import Link, all_schemes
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


@register.simple_tag(takes_context=True)
def csrf_token(context: Any) -> str:
    """Takes the place of Django's tag, so that no form can be written without its stamp."""
    stamp = new_stamp(getattr(context.get("request"), "member", None))
    return format_html('{}<input type="hidden" name="{}" value="{}">', CsrfTokenNode().render(context), FIELD, stamp)


@register.simple_tag
def verdict(value: str) -> str:
    return format_html('<span class="badge {}">{}</span>', value, str(Verdict(value).label))


@register.simple_tag
def order_status(order: WorkOrder) -> str:
    if order.report_withdrawn:
        return format_html('<span class="badge fail">{}</span>', REPORT_WITHDRAWN)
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
def size(count: int) -> str:
    """In the binary units that the limits are stated in."""
    for unit, step in (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10)):
        if count >= step:
            return f"{count / step:,.1f}".removesuffix(".0") + f"\N{NO-BREAK SPACE}{unit}"
    return f"{count}\N{NO-BREAK SPACE}B"


@register.filter
def words(value: Any) -> str:
    """A text value, or its stored form, in the reader's language."""
    return text.render(text.load(value))


@register.simple_tag
def sections(member: Member) -> list[Link]:
    links = links_from_apps("sections", member)
    return [*links, Link("settings", text._("Settings"), reverse("settings"))]


@register.simple_tag
def unread_count(member: Member) -> int:
    return member.notifications.filter(read_at=None).count()


@register.simple_tag(takes_context=True)
def sort_header(context: Any, name: str, title: str) -> str:
    """A table heading that sorts the list by `name`; see `pages.sorted_by`."""
    query = context["request"].GET.copy()
    state = {name: "ascending", f"-{name}": "descending"}.get(query.get("sort"), "none")
    query["sort"] = f"-{name}" if state == "ascending" else name
    query.pop("page", None)
    return format_html('<th aria-sort="{}"><a href="?{}">{}</a></th>', state, query.urlencode(), title)


@register.filter
def money(amount: Decimal | None, currency: str) -> str:
    return "—" if amount is None else f"{amount:,.2f} {currency}".replace(".00 ", " ")


@register.simple_tag
def other_memberships(member: Member) -> list[Member]:
    return list(memberships(member.user).exclude(pk=member.pk))


@register.filter
def test_names(plans: list[str]) -> str:
    return text.render([each.title for each in all_schemes() if each.plan in plans])


@register.filter
def waited(since: datetime) -> str:
    hours = max((timezone.now() - since) // timedelta(hours=1), 0)
    if hours >= 48:
        return str(text._("{count} days").of(count=hours // 24))
    return str(text._("{count} h").of(count=hours) if hours else text._("Under an hour"))


@register.filter
def starts_with(value: str, prefix: str) -> bool:
    return value.startswith(prefix)


@register.simple_tag
def has_mail_server() -> bool:
    return settings.HAS_MAIL_SERVER


@register.filter
def mib(size: int) -> str:
    """Rounded up, so that only nothing reads as 0. Django's own filter would call these megabytes."""
    return f"{-(-size * 10 // 2**20) / 10:,.1f}".removesuffix(".0") + "\N{NO-BREAK SPACE}MiB"
