from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from certification.access import one_or_404
from certification.accounts import SESSION_KEY, memberships
from certification.pages import MemberRequest, post_only, signed_in


@signed_in
@post_only
def switch_membership(request: MemberRequest, member_id: UUID) -> HttpResponse:
    request.session[SESSION_KEY] = str(one_or_404(memberships(request.user), pk=member_id).pk)
    return redirect("home")
