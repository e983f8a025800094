from collections.abc import Iterator
from datetime import timedelta
from functools import reduce
from operator import or_

from django.conf import settings
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from certification.access import orders_of, visible_orders
from certification.accounts.sign_in import lacks_second_factor
from certification.days import start_of
from certification.models import Campaign, Member, Status
from certification.models.orders import BEING_JUDGED, ENDED
from certification.pages import LINES_OF_A_KIND, Todo
from certification.schemes import Link, all_schemes
from certification.services.bays import overlapping, visible_bookings
from certification.services.instruments import due_soon
from certification.services.people import waiting_sign_ups
from certification.text import Text, _

_FOR_VENDORS = {
    Status.RETURNED: _("Correct a returned work order"),
    Status.DRAFT: _("Finish and submit your draft"),
}
_FOR_TESTERS = {
    Status.SUBMITTED: _("Answer a new work order"),
    Status.DRAFT: _("Finish entering a paper work order"),
    Status.ACCEPTED: _("Record the samples when they arrive"),
    Status.SAMPLES_RECEIVED: _("Set up the test"),
}


def sections(member: Member) -> list[Link]:
    lab = [] if member.is_vendor else [Link("lab", _("Lab"), reverse("instruments"))]
    return [Link("orders", _("Work orders"), reverse("orders")), *lab]


def today(member: Member) -> list[Todo]:
    start = start_of(timezone.localdate())
    bookings = overlapping(visible_bookings(member).exclude(order__status__in=ENDED), start, start + timedelta(days=1))
    sentence, lines = _("{bay}: {start} to {end}"), []
    for each in bookings[: 3 * LINES_OF_A_KIND]:
        first, last = (at.astimezone(each.order.lab.zone) for at in (each.starts_at, each.ends_at))
        times = [f"{at:%H:%M}" if at.date() == start.date() else f"{at:%m-%d %H:%M}" for at in (first, last)]
        zone = f" ({each.order.lab.timezone})" * member.is_vendor
        when = sentence.of(bay=each.bay, start=times[0], end=times[1] + zone)
        lines.append(Todo(when, f"{each.order} · {each.order.device}", each.order.get_absolute_url()))
    return lines


def todos(member: Member) -> list[Todo]:
    steps = _FOR_VENDORS if member.is_vendor else _FOR_TESTERS if member.is_tester else {}
    orders = [todo for status, sentence in steps.items() for todo in _longest_waiting(member, status, sentence)]
    orders = [*_to_move(member), *orders, *_for_the_shelves(member)] if member.is_tester else orders
    return [*_for_manager(member), *orders] if member.is_manager else orders


def _to_move(member: Member) -> Iterator[Todo]:
    present = reduce(or_, (Q(order__plan=each.plan, plan_version=each.version) for each in all_schemes()))
    campaigns = Campaign.objects.filter(orders_of(member, "order"), ~present, progress__in=BEING_JUDGED)
    for campaign in campaigns.select_related("order__device").defer("terms")[:LINES_OF_A_KIND]:
        order, sentence = campaign.order, _("Move a campaign to the new version of its plan")
        yield Todo(sentence, f"{order} · {order.device}", reverse("order_move", args=[order.pk]))


def _for_the_shelves(member: Member) -> Iterator[Todo]:
    for each in due_soon(member.organisation)[:LINES_OF_A_KIND]:
        yield Todo(
            _("Have an instrument calibrated by {date}").of(date=each.due_on), str(each), each.get_absolute_url()
        )
    # Orders that were accepted without a due date are from before returns were recorded.
    ended = visible_orders(member).filter(status__in=ENDED, due_on__isnull=False, samples_received_on__isnull=False)
    for order in ended.filter(samples_returned_on=None).order_by("status_since")[:LINES_OF_A_KIND]:
        path = reverse("order_step", args=[order.pk, "samples-back"])
        yield Todo(_("Return the samples"), f"{order} · {order.device}", path, order.status_since)


def _longest_waiting(member: Member, status: Status, sentence: Text) -> Iterator[Todo]:
    orders = list(visible_orders(member).filter(status=status).order_by("created_at")[: LINES_OF_A_KIND + 1])
    for order in orders[:LINES_OF_A_KIND]:
        yield Todo(
            sentence, f"{order} · {order.device}", order.get_absolute_url(), order.status_since or order.created_at
        )
    if len(orders) > LINES_OF_A_KIND:
        yield Todo(_("See the other work orders like these"), str(status.label), f"{reverse('orders')}?status={status}")


def _for_manager(member: Member) -> Iterator[Todo]:
    if "offers" not in member.organisation.settings:
        yield Todo(_("Choose the tests that you offer, and their fees"), "", reverse("settings_offers"))
    if not member.organisation.address.strip() and not member.organisation.is_demonstration:
        yield Todo(_("Enter the lab's address, which every report gives"), "", reverse("settings"))
    if lacks_second_factor(member):
        yield Todo(_("Turn on two-factor authentication, which signers need here"), "", reverse("mfa_activate_totp"))
    for address in waiting_sign_ups(member.organisation)[:LINES_OF_A_KIND]:
        sentence = _("Confirm a vendor's sign-up") if address.primary else _("Confirm a change of address")
        yield Todo(sentence, address.email, reverse("sign_ups"))


def settings_tabs(member: Member) -> list[Link]:
    for_managers = [
        Link("offers", _("Tests and fees"), reverse("settings_offers")),
        Link("quotas", _("Quotas"), reverse("quotas")),
        *([] if settings.HAS_MAIL_SERVER else [Link("sign-ups", _("Sign-ups"), reverse("sign_ups"))]),
    ]
    return [
        Link("details", _("Details"), reverse("settings")),
        Link("members", _("Members"), reverse("members")),
        *(for_managers if member.is_manager else []),
        *([Link("storage", _("Storage"), reverse("storage"))] if member.is_vendor else []),
        *([] if member.is_vendor else [Link("history", _("History"), reverse("settings_history"))]),
    ]
