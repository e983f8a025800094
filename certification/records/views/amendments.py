from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from certification.access import require_role
from certification.models import Role
from certification.pages import MemberRequest, order_page, posted, refusals_to, signed_in
from certification.records.access import get_record, require_signer
from certification.records.forms import AmendmentForm, WithdrawalForm
from certification.records.paths import review_path
from certification.records.services import amendments


@signed_in
def amend(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    require_signer(record.campaign, request.member)
    form = AmendmentForm(*posted(request), user=request.member.user, record=record)
    if form.is_valid():
        with refusals_to(form):
            amendments.amend(record, actor=request.member, **form.answers)
            return redirect(review_path(record.order))
    return order_page(request, record.order, "records/amend.html", tab="report", record=record, form=form)


@signed_in
def withdraw(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    require_role(request.member, record.order, Role.MANAGER)
    form = WithdrawalForm(*posted(request), user=request.member.user)
    if form.is_valid():
        with refusals_to(form):
            amendments.withdraw_record(record, actor=request.member, **form.answers)
            return redirect(record)
    return order_page(request, record.order, "records/withdraw.html", tab="report", record=record, form=form)
