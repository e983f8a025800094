from django.http import HttpResponse
from django.shortcuts import redirect

from certification.operations import recovery
from certification.pages import MemberRequest, refusals_as_messages, settings_page, signed_in
from certification.records.forms import SignInAgainForm


@signed_in
def recovery_key(request: MemberRequest) -> HttpResponse:
    recovery.require_keeper(request.member)
    is_replacing = "replace" in request.POST
    form = SignInAgainForm(request.POST if is_replacing else None, user=request.member.user)
    if request.method == "POST" and (not is_replacing or form.is_valid()):
        act = recovery.replace if is_replacing else recovery.confirm_stored
        with refusals_as_messages(request):
            act(request.POST.get("fingerprint", ""), actor=request.member)
        return redirect("operations:recovery_key")
    state = recovery.current()
    key = recovery.derive(state)
    shown = {"confirmed_at": state.confirmed_at} if recovery.is_confirmed(state) else {"key": key}
    template = "operations/recovery_key.html"
    return settings_page(request, template, tab="status", form=form, fingerprint=recovery.fingerprint(key), **shown)
