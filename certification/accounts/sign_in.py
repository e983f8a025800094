"""Our choices within django-allauth, which provides sign-in, sign-up, password reset and TOTP."""

from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter, get_adapter
from allauth.account.forms import SignupForm
from allauth.core import context as current
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.base.forms import AuthenticateForm, ReauthenticateForm
from allauth.mfa.totp.forms import ActivateTOTPForm
from allauth.mfa.utils import is_mfa_enabled
from django import forms
from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest
from django.utils.translation import get_language, gettext_lazy

from certification.fields import plain
from certification.models import Member, User
from certification.network.public_address import public_url
from certification.notifications import queue_mail
from certification.refusal import Refused
from certification.text import _
from certification.vault import seal, unseal


class AccountAdapter(DefaultAccountAdapter):
    def add_message(self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any) -> None:
        # The page itself says these.
        if not message_template.endswith(("logged_in.txt", "logged_out.txt", "email_confirmation_sent.txt")):
            super().add_message(request, level, message_template, *args, **kw)

    def get_reauthentication_methods(self, user: User) -> list[dict[str, Any]]:
        methods = super().get_reauthentication_methods(user)
        return [each for each in methods if settings.HAS_MAIL_SERVER or each["id"] != "reauthenticate_by_code"]

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = {"name": "Gridcert", "domain": urlsplit(public_url("")).netloc}
        links = {name: public_url(urlsplit(url).path) for name, url in context.items() if name.endswith("_url")}
        message = self.render_mail(template_prefix, email, {"email": email, **context, **links, "current_site": site})
        queue_mail(email, message.subject, message.body)


class SignUpForm(SignupForm):
    name = forms.CharField(label=gettext_lazy("Your name"), max_length=200)
    field_order = ["name"]

    def custom_signup(self, request: HttpRequest, user: User) -> None:
        user.name, user.language = self.cleaned_data["name"], get_language()
        user.save()


class _ReadsCodes:
    """A Chinese or Thai keyboard may give its own digits, and each wrong code counts towards a lock-out."""

    cleaned_data: dict[str, Any]

    def clean_code(self) -> str:
        self.cleaned_data["code"] = plain(self.cleaned_data["code"])
        return super().clean_code()  # type: ignore[misc]


class FirstCodeForm(_ReadsCodes, ActivateTOTPForm):
    pass


class CodeForm(_ReadsCodes, AuthenticateForm):
    pass


class CodeAgainForm(_ReadsCodes, ReauthenticateForm):
    pass


class SignInAgainForm(forms.Form):
    """Asks each time, since a signature must not rest on a browser left open. Wrong tries count as failed sign-ins."""

    def __init__(self, *args: Any, user: User, **options: Any) -> None:
        super().__init__(*args, **options)
        self.user = user
        self.fields["password"] = forms.CharField(
            label=gettext_lazy("Your password"),
            strip=False,
            widget=forms.PasswordInput({"autocomplete": "current-password"}),
        )
        if is_mfa_enabled(user, ["totp"]):
            widget = forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"})
            self.fields["code"] = forms.CharField(label=gettext_lazy("Code from your authenticator app"), widget=widget)

    def clean_password(self) -> str:
        password = self.cleaned_data["password"]
        found = get_adapter().authenticate(current.request, email=self.user.email, password=password)
        if found != self.user:
            raise forms.ValidationError(gettext_lazy("This is not your password."))
        if found.password != self.user.password:  # Django has strengthened its hash, to which the session is tied.
            update_session_auth_hash(current.request, found)
        return ""

    def clean_code(self) -> str:
        # A code works once, so it is not spent on a form that has other errors.
        if not self.errors:
            check = CodeAgainForm({"code": self.cleaned_data["code"]}, user=self.user)
            if not check.is_valid():
                raise forms.ValidationError(list(check.errors["code"]))
            check.save()
        return ""

    @property
    def answers(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if name not in ("password", "code")}


class SecondFactorAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "add_email_blocked": gettext_lazy(
            "Turn off two-factor authentication first. Turn it on again once the new address is confirmed."
        )
    }

    def encrypt(self, text: str) -> str:
        return seal(text.encode())

    def decrypt(self, encrypted_text: str) -> str:
        return unseal(encrypted_text).decode()


def lacks_second_factor(signer: Member) -> bool:
    return signer.organisation.signers_need_totp and not is_mfa_enabled(signer.user, ["totp"])


def require_second_factor(signer: Member) -> None:
    if lacks_second_factor(signer):
        raise Refused(_("This lab's signers must use two-factor authentication. Turn it on under Your account."))
