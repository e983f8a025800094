from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from certification.access import of_own_vendor, visible_orders
from certification.models import Campaign, Member, Organisation, Progress, Status, WorkOrder
from certification.pages import LINES_OF_A_KIND, Todo
from certification.records.access import review_path, visible_records
from certification.records.models import IS_CURRENT, Record, Review, SigningKey
from certification.records.register import Scrutiny, with_scrutiny_for
from certification.schemes import Link
from certification.text import Text, _

NEW_FOR = timedelta(days=14)
KEY_NOTICE = timedelta(days=60)


def sections(member: Member) -> list[Link]:
    return [Link("records", _("Reports"), reverse("records:register"))]


def order_tabs(order: WorkOrder, member: Member) -> list[Link]:
    shown = (Status.IN_REVIEW, Status.ISSUED) if member.is_vendor else (Status.TESTING, Status.IN_REVIEW, Status.ISSUED)
    return [Link("report", _("Report"), review_path(order))] if order.status in shown else []


def settings_tabs(member: Member) -> list[Link]:
    return [] if member.is_vendor else [Link("keys", _("Signing key"), reverse("records:keys"))]


def todos(member: Member) -> list[Todo]:
    records = visible_records(member)
    if member.is_vendor:
        recent = records.filter(lab__in=Organisation.labs(), signed_at__gt=timezone.now() - NEW_FOR)  # As indexed.
        new = recent.filter(IS_CURRENT, collection=None)
        return [_todo(_("Download your new report"), record) for record in new[:LINES_OF_A_KIND]]
    if member.is_auditor:
        steps = {Scrutiny.NONE: _("Review a signed record"), Scrutiny.ANSWERED: _("Read the answer to your query")}
        standing = with_scrutiny_for(member, records.filter(withdrawal=None))
        unread = Q(scrutiny=Scrutiny.NONE, replacement=None) | Q(scrutiny=Scrutiny.ANSWERED)
        waiting = standing.filter(unread).order_by("signed_at")
        return [_todo(steps[record.scrutiny], record) for record in waiting[:LINES_OF_A_KIND]]
    return list(_for_manager(member)) if member.is_manager else []


def _for_manager(member: Member) -> Iterator[Todo]:
    in_review = visible_orders(member).filter(~of_own_vendor(member), status=Status.IN_REVIEW).order_by("created_at")
    took_part = Campaign.objects.filter(progress=Progress.IN_REVIEW, testers__user=member.user_id).values("order")
    for order in in_review.exclude(pk__in=took_part)[:LINES_OF_A_KIND]:
        yield Todo(
            _("Review the results and sign"), f"{order} · {order.device}", review_path(order), order.status_since
        )
    queried = Review.objects.filter(agreed=False, answer=None).values("record")
    for record in visible_records(member).filter(~of_own_vendor(member, "order"), pk__in=queried)[:LINES_OF_A_KIND]:
        yield _todo(_("Answer the auditor's query"), record)
    for key in SigningKey.objects.filter(replaced_at=None, valid_until__lt=timezone.now() + KEY_NOTICE):
        yield Todo(_("Replace the signing key"), f"{key.valid_until:%Y-%m-%d}", reverse("records:keys"))
    exposed = visible_records(member).filter(key__in=SigningKey.objects.exclude(compromised_since=None))
    standing = exposed.filter(IS_CURRENT, ~of_own_vendor(member, "order"))
    for record in standing[:LINES_OF_A_KIND]:
        yield _todo(_("Reissue a report under a new key"), record)


def _todo(sentence: Text, record: Record) -> Todo:
    return Todo(sentence, f"{record} · {record.particulars['name']}", record.get_absolute_url(), record.signed_at)
