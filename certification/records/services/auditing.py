"""All that an auditor can change: reviews, and asking for a record to be judged again."""

from django.db import transaction

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.background import enqueue_on_commit
from certification.models import LAB_ROLES, Member, Role
from certification.notifications import notify
from certification.records.access import took_part
from certification.records.models import Answer, Recheck, Record, Review
from certification.records.models.jobs import UNFINISHED
from certification.records.tasks import recheck_records
from certification.refusal import Refused
from certification.text import _


@transaction.atomic
def review_record(record: Record, *, actor: Member, agreed: bool, text: str = "") -> Review:
    require_role(actor, record.order, Role.AUDITOR)
    if took_part(record.campaign, actor) or record.signer.user_id == actor.user_id:
        raise Refused(_("You tested or signed this record, so another auditor must review it."))
    if not agreed and not text.strip():
        raise Refused(_("Write the question that the manager must answer."))
    review = Review.objects.create(record=record, auditor=actor, agreed=agreed, text=text)
    action = "record.agreed" if agreed else "record.queried"
    audit(record.order, action, actor=actor, private=True, number=record.number, text=text)
    if not agreed:
        subject = _("The auditor has a query on report {number}").of(number=record.number)
        notify(record.lab, subject, text, path=record.get_absolute_url(), roles=[Role.MANAGER], private_in=record.order)
    return review


@transaction.atomic
def answer_query(query: Review, *, actor: Member, text: str) -> Answer:
    record = query.record
    require_role(actor, record.order, Role.MANAGER)
    lock_lab(record.lab)
    if query.agreed or Answer.objects.filter(query=query).exists():
        raise Refused(_("This query has been answered already."))
    if not text.strip():
        raise Refused(_("Write an answer."))
    answer = Answer.objects.create(query=query, manager=actor, text=text)
    audit(record.order, "record.answered", actor=actor, private=True, number=record.number, text=text)
    subject = _("Your query on report {number} was answered").of(number=record.number)
    notify(record.lab, subject, text, path=record.get_absolute_url(), roles=[Role.AUDITOR], private_in=record.order)
    return answer


@transaction.atomic
def judge_again(record: Record, *, actor: Member) -> Recheck:
    require_role(actor, record.order, *LAB_ROLES)
    lock_lab(record.lab)
    enqueue_on_commit(recheck_records)
    under_way = record.rechecks.filter(state__in=UNFINISHED).first()
    return under_way or Recheck.objects.create(lab=record.lab, actor=actor, record=record)
