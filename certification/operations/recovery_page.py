from django.http import HttpResponse
from django.shortcuts import redirect

from certification.operations import recovery
from certification.pages import MemberRequest, refusals_as_messages, settings_page, signed_in


@signed_in
def recovery_key(request: MemberRequest) -> HttpResponse:
    recovery.require_keeper(request.member)
    if request.method == "POST":
        act = recovery.replace if "replace" in request.POST else recovery.confirm_stored
        with refusals_as_messages(request):
            act(request.POST.get("fingerprint", ""), actor=request.member)
        return redirect("operations:recovery_key")
    state = recovery.current()
    key = recovery.derive(state.generation)
    shown = {"confirmed_at": state.confirmed_at} if recovery.is_confirmed(state) else {"key": key}
    template = "operations/recovery_key.html"
    return settings_page(request, template, tab="status", fingerprint=recovery.fingerprint(key), **shown)
