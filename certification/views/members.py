"""An organisation's members and invitations, and a manager's help for someone who is locked out."""

from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from certification.access import one_or_404, require_role
from certification.accounts.recovery import SecondFactorResetForm, reset_as_manager
from certification.forms import AuthorisationForm, EmailForm, InvitationForm, RoleForm, SearchForm
from certification.models import Member, Role
from certification.pages import (
    MemberRequest,
    paged,
    post_only,
    posted,
    refusals_to,
    searched,
    settings_page,
    signed_in,
    sorted_by,
)
from certification.services import invitations, people


def get_member(member: Member, id: UUID) -> Member:
    return one_or_404(people.current_members(member.organisation), pk=id)


@signed_in
def member_list(request: MemberRequest) -> HttpResponse:
    organisation = request.member.organisation
    form = (InvitationForm if organisation.is_lab else EmailForm)(*posted(request))
    if form.is_valid():
        with refusals_to(form):
            role = Role(form.cleaned_data.get("role", Role.VENDOR))
            invitations.invite(organisation, form.cleaned_data["email"], role, actor=request.member)
            sent = _("The invitation is on its way. You can also copy its link.")
            kept = _("This portal sends no mail. Copy the invitation's link, and pass it on.")
            messages.success(request, sent if settings.HAS_MAIL_SERVER else kept)
            return redirect("members")
    administers = request.member.role in people.ADMINISTRATORS
    search = SearchForm(request.GET)
    search.full_clean()
    found = searched(
        people.current_members(organisation), search.cleaned_data.get("q", ""), "user__name", "user__email"
    )
    return settings_page(
        request,
        "certification/people/members.html",
        tab="members",
        form=form,
        administers=administers,
        search=search,
        page=paged(request, sorted_by(request, found, name="user__name", role="role")),
        invitations=invitations.open_invitations().filter(organisation=organisation) if administers else [],
    )


@signed_in
def edit_member(request: MemberRequest, member_id: UUID) -> HttpResponse:
    member = get_member(request.member, member_id)
    require_role(request.member, member.organisation, *people.ADMINISTRATORS)
    form = RoleForm(*posted(request), initial={"role": member.role})
    if form.is_valid():
        with refusals_to(form):
            people.change_role(member, Role(form.cleaned_data["role"]), actor=request.member)
            return redirect("members")
    plans = AuthorisationForm(initial={"plans": [plan for plan in settings.SCHEMES if member.is_authorised_for(plan)]})
    return settings_page(
        request, "certification/people/member.html", tab="members", member=member, form=form, plans=plans
    )


@signed_in
@post_only
def authorise(request: MemberRequest, member_id: UUID) -> HttpResponse:
    member, form = get_member(request.member, member_id), AuthorisationForm(request.POST)
    if not form.is_valid():
        raise Http404
    people.authorise(member, form.cleaned_data["plans"], actor=request.member)
    return redirect("members")


@signed_in
@post_only
def remove_member(request: MemberRequest, member_id: UUID) -> HttpResponse:
    people.remove_member(get_member(request.member, member_id), actor=request.member)
    return redirect("members")


@signed_in
@post_only
def revoke_invitation(request: MemberRequest, invitation_id: UUID) -> HttpResponse:
    own = invitations.open_invitations().filter(organisation=request.member.organisation)
    invitations.revoke_invitation(one_or_404(own, pk=invitation_id), actor=request.member)
    return redirect("members")


@signed_in
def sign_ups(request: MemberRequest) -> HttpResponse:
    require_role(request.member, request.member.organisation, Role.MANAGER)
    if request.method == "POST":
        address = one_or_404(people.waiting_sign_ups(request.member.organisation), pk=request.POST.get("address", "0"))
        if "decline" in request.POST:
            people.decline_sign_up(address, actor=request.member)
        else:
            people.confirm_sign_up(address, actor=request.member)
            messages.success(request, _("%(email)s can now sign in.") % {"email": address.email})
        return redirect("sign_ups")
    page = paged(request, people.waiting_sign_ups(request.member.organisation))
    return settings_page(request, "certification/people/sign_ups.html", tab="sign-ups", page=page)


@signed_in
def reset_second_factor(request: MemberRequest) -> HttpResponse:
    require_role(request.member, request.member.organisation, Role.MANAGER)
    form = SecondFactorResetForm(*posted(request), user=request.member.user)
    if form.is_valid():
        with refusals_to(form):
            user = reset_as_manager(actor=request.member, **form.answers)
            messages.success(request, _("%(email)s can now sign in with the password.") % {"email": user.email})
            return redirect(request.path)
    return settings_page(request, "account/second_factor_reset.html", tab="members", form=form)
