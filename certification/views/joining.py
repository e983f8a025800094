"""How a person comes to belong to an organisation: by registering a company, or by invitation."""

from allauth.account.utils import perform_login
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import get_language

from certification.access import SESSION_KEY
from certification.forms import CompanyForm, LabForm, NewAccountForm
from certification.models import Invitation, Member, User
from certification.pages import MemberRequest, posted, refusals_to
from certification.services import invitations, people


@login_required
def register_company(request: MemberRequest) -> HttpResponse:
    assert isinstance(request.user, User)
    form = CompanyForm(*posted(request), initial={"country": _likely_country()})
    if form.is_valid():
        with refusals_to(form):
            request.session[SESSION_KEY] = str(people.register_company(form.instance, request.user).pk)
            return redirect("home")
    left = (
        request.user.memberships.exclude(removed_at=None).order_by("removed_at").last() if not request.member else None
    )
    notice = people.REMOVED.of(organisation=left.organisation) if left else None
    return render(request, "certification/people/register.html", {"form": form, "notice": notice})


def _likely_country() -> str:
    return "TH" if get_language() == "th" else "TW"


def accept_invitation(request: MemberRequest, secret: str) -> HttpResponse:
    invitation = invitations.get_invitation(secret)
    if invitation.expires_at <= timezone.now():
        return render(request, "certification/people/ended_invitation.html", {"invitation": invitation}, status=404)
    if not request.user.is_authenticated and people.has_account(invitation.email):
        return login_required(accept_invitation)(request, secret)
    account = NewAccountForm(*posted(request), initial={"email": invitation.email})
    account.fields["email"].disabled = bool(invitation.email)
    lab = LabForm(*posted(request), prefix="lab", initial={"country": _likely_country(), "timezone": ""})
    if request.user.is_authenticated:
        account.fields.clear()
    if invitation.organisation:
        lab.fields.clear()
    if account.is_valid() and (invitation.organisation or lab.is_valid()):
        with refusals_to(account):
            return _enter(request, _join(request, invitation, account, lab))
    return render(
        request, "certification/people/invitation.html", {"invitation": invitation, "account": account, "lab": lab}
    )


@transaction.atomic
def _join(request: MemberRequest, invitation: Invitation, account: NewAccountForm, lab: LabForm) -> Member:
    user = request.user if isinstance(request.user, User) else people.create_user(**account.cleaned_data)
    return invitations.accept_invitation(invitation, user, lab.instance)


def _enter(request: MemberRequest, member: Member) -> HttpResponse:
    response = redirect("home") if request.user.is_authenticated else perform_login(request, member.user)
    request.session[SESSION_KEY] = str(member.pk)
    return response
