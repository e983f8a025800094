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
