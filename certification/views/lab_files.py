"""The files that the lab attaches to a work order."""

from uuid import UUID

from django.http import FileResponse, HttpResponse
from django.shortcuts import redirect

from certification.access import get_order, one_or_404, require_role
from certification.files import open_stored
from certification.forms import LabFileForm
from certification.models import TESTERS, LabFile, Member
from certification.pages import MemberRequest, download, order_page, post_only, posted, refusals_to, signed_in
from certification.services import lab_files


def get_lab_file(member: Member, order_id: UUID, id: UUID) -> LabFile:
    return one_or_404(lab_files.visible_lab_files(get_order(member, order_id), member), pk=id)


@signed_in
def page(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order, form = get_order(request.member, order_id), LabFileForm(*posted(request))
    if request.method == "POST":
        require_role(request.member, order, *TESTERS)
    if form.is_valid():
        with refusals_to(form):
            answers = dict(form.cleaned_data)
            file = answers.pop("file")
            lab_files.attach_lab_file(order, file.name, file.file, actor=request.member, **answers)
            return redirect(request.path)
    files = lab_files.visible_lab_files(order, request.member)
    return order_page(request, order, "certification/orders/files.html", tab="files", form=form, files=files)


@signed_in
def content(request: MemberRequest, order_id: UUID, file_id: UUID) -> FileResponse:
    file = get_lab_file(request.member, order_id, file_id)
    return download(open_stored(file.sha256), file.name)


@signed_in
@post_only
def remove(request: MemberRequest, order_id: UUID, file_id: UUID) -> HttpResponse:
    lab_files.remove_lab_file(get_lab_file(request.member, order_id, file_id), actor=request.member)
    return redirect("order_files", order_id)
