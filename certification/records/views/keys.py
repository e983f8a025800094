from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from certification.access import require_role
from certification.accounts.sign_in import SignInAgainForm
from certification.models import LAB_ROLES, Role
from certification.pages import MemberRequest, posted, refusals_to, settings_page, signed_in
from certification.records.access import get_key
from certification.records.forms import CompromiseForm, KeyImportForm
from certification.records.keyring import PKCS12_LIMIT_KIB
from certification.records.models import SigningKey
from certification.records.services import keys as services


@signed_in
def keys(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, *LAB_ROLES)
    return settings_page(request, "records/keys.html", tab="keys", lab=lab, keys=SigningKey.objects.filter(lab=lab))


@signed_in
def generate(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    form = SignInAgainForm(*posted(request), user=request.member.user)
    if form.is_valid():
        services.generate_key(lab, actor=request.member)
        return redirect("records:keys")
    return settings_page(request, "records/new_key.html", tab="keys", form=form)


@signed_in
def import_key(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    form = KeyImportForm(*posted(request), user=request.member.user)
    if form.is_valid():
        with refusals_to(form):
            content = form.cleaned_data["file"].read(PKCS12_LIMIT_KIB * 1024 + 1)
            services.import_key(lab, content, form.cleaned_data["passphrase"], actor=request.member)
            return redirect("records:keys")
    return settings_page(request, "records/new_key.html", tab="keys", form=form, importing=True)


@signed_in
def compromised(request: MemberRequest, key_id: UUID) -> HttpResponse:
    key = get_key(request.member, key_id)
    require_role(request.member, key.lab, Role.MANAGER)
    form = CompromiseForm(*posted(request), user=request.member.user)
    if form.is_valid():
        with refusals_to(form):
            services.mark_compromised(key, actor=request.member, **form.answers)
            return redirect("records:keys")
    return settings_page(request, "records/compromised.html", tab="keys", form=form, key=key)
