"""A manager's help for someone who is locked out."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from certification.access import require_role
from certification.accounts.recovery import reset_as_manager
from certification.models import Role
from certification.pages import MemberRequest, posted, refusals_to, settings_page, signed_in
from certification.records.forms import SignInAgainForm


class ResetForm(SignInAgainForm):
    email = forms.EmailField(label=_("Their email address"), max_length=254)
    reason = forms.CharField(label=_("How you made sure that it is they who ask"), max_length=400)


@signed_in
def reset_second_factor(request: MemberRequest) -> HttpResponse:
    require_role(request.member, request.member.organisation, Role.MANAGER)
    form = ResetForm(*posted(request), user=request.member.user)
    if form.is_valid():
        with refusals_to(form):
            user = reset_as_manager(actor=request.member, **form.answers)
            messages.success(request, gettext("%(email)s can now sign in with the password.") % {"email": user.email})
            return redirect(request.path)
    return settings_page(request, "account/second_factor_reset.html", tab="members", form=form)
