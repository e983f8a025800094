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
from django.utils.translation import get_language, gettext_lazy, override

from certification.fields import plain
from certification.models import Member, User
from certification.network.public_address import public_url
from certification.notifications import queue_mail
from certification.refusal import Refused
from certification.text import _
from certification.vault import seal, unseal

CHOSEN_LANGUAGE = "language"  # In the session of someone who chose one before signing in.

# allauth's own mails are not translated into all our languages. Each has a subject, a text and its link's name.
_CONFIRM = _("Confirm your address"), _("Open this link to confirm your address for Gridcert."), "activate_url"
_IF_NOT_YOU = _("If you did not ask for this, ignore it.")
_MAILS = {
    "email_confirmation": _CONFIRM,
    "email_confirmation_signup": _CONFIRM,
    "password_reset_key": (
        _("Reset your password"),
        _("Open this link to choose a new password for Gridcert."),
        "password_reset_url",
    ),
    "unknown_account": (
        _("Reset your password"),
        _("Gridcert has no account under this address. You can sign up here."),
        "signup_url",
    ),
    "account_already_exists": (
        _("You have an account already"),
        _("This address has signed up before, and its password is unchanged. You can choose a new one here."),
        "password_reset_url",
    ),
    "login_code": (_("Your code for Gridcert"), _("Enter this code on the page that asks for it."), "code"),
}


class AccountAdapter(DefaultAccountAdapter):
    def login(self, request: HttpRequest, user: User) -> None:
        if language := request.session.pop(CHOSEN_LANGUAGE, None):
            user.language = language
            user.save(update_fields=["language"])
        super().login(request, user)

    def add_message(self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any) -> None:
        # The page itself says these.
        if not message_template.endswith(("logged_in.txt", "logged_out.txt", "email_confirmation_sent.txt")):
            super().add_message(request, level, message_template, *args, **kw)

    def get_reauthentication_methods(self, user: User) -> list[dict[str, Any]]:
        methods = super().get_reauthentication_methods(user)
        return [each for each in methods if settings.HAS_MAIL_SERVER or each["id"] != "reauthenticate_by_code"]

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        subject, text, name = _MAILS[template_prefix.rpartition("/")[2]]
        key = public_url(urlsplit(context[name]).path) if name.endswith("_url") else context[name]
        reader = User.objects.filter(email__iexact=email).first()
        with override(reader.language if reader else get_language()):
            queue_mail(email, str(subject), f"{text}\n\n{key}\n\n{_IF_NOT_YOU}")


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
