from django.conf import settings
from django.urls import reverse

from certification.access import visible_orders
from certification.models import Member, Status
from certification.pages import Todo
from certification.schemes import Link
from certification.text import _

TODO_LIMIT = 20
_FOR_VENDORS = {
    Status.DRAFT: _("Finish and submit your draft"),
    Status.RETURNED: _("Correct a returned work order"),
}
_FOR_TESTERS = {
    Status.DRAFT: _("Finish entering a paper work order"),
    Status.SUBMITTED: _("Answer a new work order"),
    Status.ACCEPTED: _("Record the samples when they arrive"),
    Status.SAMPLES_RECEIVED: _("Set up the test"),
}


def sections(member: Member) -> list[Link]:
    return [Link("orders", _("Work orders"), reverse("orders"))]


def todos(member: Member) -> list[Todo]:
    steps = _FOR_VENDORS if member.is_vendor else _FOR_TESTERS if member.is_tester else {}
    return [
        Todo(steps[Status(order.status)], f"{order} · {order.device}", order.get_absolute_url())
        for order in visible_orders(member).filter(status__in=steps)[:TODO_LIMIT]
    ]


def settings_tabs(member: Member) -> list[Link]:
    for_managers = [
        Link("offers", _("Tests and fees"), reverse("settings_offers")),
        *([] if settings.HAS_MAIL_SERVER else [Link("sign-ups", _("Sign-ups"), reverse("sign_ups"))]),
    ]
    return [
        Link("details", _("Details"), reverse("settings")),
        Link("members", _("Members"), reverse("members")),
        *(for_managers if member.is_manager else []),
        *([] if member.is_vendor else [Link("history", _("History"), reverse("settings_history"))]),
    ]
